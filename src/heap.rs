//! What batches need of the allocator.

use std::sync::Once;

/// glibc hands a batch's memory back to the system, and faults it in again for the next, unless it has seen a
/// larger block freed. That can take two thirds of an operator's time. This block is never touched.
pub fn keep_freed_batches() {
    static SHOWN: Once = Once::new();
    if cfg!(all(target_os = "linux", target_env = "gnu")) {
        SHOWN.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20))));
    }
}
