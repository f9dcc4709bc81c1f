//! Ctrl-C, SIGTERM, and the other signals that would leave unfinished files behind.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};

/// The last signal, until the watcher has seen it.
static FRESH: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static RECEIVED: AtomicUsize = AtomicUsize::new(0);
static STOPS_ITSELF: AtomicBool = AtomicBool::new(false);

/// From now on a signal removes unfinished files, and ends the process.
pub fn watch() {
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
        // If this fails, the signal ends the process all the same.
        _ = signal_hook::flag::register_usize(signal, FRESH.clone(), signal as usize);
    }
    // Once this is caught, a write beyond the limit on a file's size fails as any other does.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    std::thread::spawn(|| {
        loop {
            std::thread::sleep(Duration::from_millis(10));
            let signal = FRESH.swap(0, Ordering::Relaxed);
            if signal != 0
                && (RECEIVED.swap(signal, Ordering::Relaxed) != 0 || !STOPS_ITSELF.load(Ordering::Relaxed))
            {
                exit();
            }
        }
    });
}

/// SIGHUP, unless it may be ignored, as under `nohup`. To catch it would undo that.
fn hang_up() -> Option<i32> {
    const SIGHUP: i32 = 1;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    (u128::from_str_radix(ignored.trim(), 16).ok()? >> (SIGHUP - 1) & 1 == 0).then_some(SIGHUP)
}

/// From now on the first signal only asks the workers to stop. A second still ends the process.
pub fn stop_by_request() {
    STOPS_ITSELF.store(true, Ordering::Relaxed);
}

pub fn is_stop_requested() -> bool {
    RECEIVED.load(Ordering::Relaxed) != 0 && STOPS_ITSELF.load(Ordering::Relaxed)
}

/// Exits as a shell expects after a signal. A process that a peer has stopped counts as terminated.
pub fn exit() -> ! {
    let signal = RECEIVED.load(Ordering::Relaxed) as i32;
    exit_with(128 + if signal == 0 { SIGTERM } else { signal })
}

/// Runs no exit handlers. Those of C libraries free what the threads of librdkafka may still be using.
pub fn exit_with(status: i32) -> ! {
    crate::output::remove_unfinished();
    signal_hook::low_level::exit(status)
}
