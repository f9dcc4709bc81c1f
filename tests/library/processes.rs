//! Two real processes on loopback, with each wire format. Each is this test program, run again.

use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::Duration;

use timely::dataflow::operators::Concat;
use timely::dataflow::operators::vec::Map;
use timely_windows::cluster::Cluster;
use timely_windows::*;

use crate::support::dataflow::{Bag, Input, events, feed, messages};
use crate::support::everything::{merging, universal};
use crate::support::{seeded, without_hanging};

const ROLE: &str = "TIMELY_WINDOWS_TEST_ROLE";

fn answers(cluster: &Cluster, plain: bool) -> Vec<String> {
    let answers = Bag::new();
    let bag = answers.clone();
    let job = move |worker: &mut timely::worker::Worker| {
        let (rng, mut input) = (&mut seeded(5), Input::new());
        worker.dataflow(|scope| {
            let events =
                input.to_stream(scope).map(|event: Event<_, u8, _>| event.with_key(u64::from(event.key)));
            let events = match plain {
                #[cfg(feature = "abomonation")]
                true => wire::ExchangePlain::exchange_plain(events),
                _ => events,
            };
            let (window, every) = (Window::time(30)?, Window::time(30)?.every(20)?);
            let sizes = events.clone().self_join_size(every, JoinMethod::agms(0.5)?)?.answers;
            let combined = events
                .clone()
                .periodic(every, merging())?
                .answers
                .map(|event| event.map(|refresh| refresh.answer));
            let all = events.sliding(window, universal())?.answers.concat(combined);
            bag.collect_events(all.concat(sizes.map(|event| event.map(|size| format!("{size:?}")))));
            Ok::<_, Error>(())
        })?;
        let events = events(rng, 1000, 9);
        feed(worker, &mut input, &messages(rng, &events), 0);
        Ok::<_, Error>(())
    };
    cluster.execute(job).unwrap();
    answers.by_key().into_iter().map(|answer| format!("answer {answer:?}")).collect()
}

#[test]
fn a_peer_that_is_slow_to_get_ready_is_waited_for() {
    const TIMEOUT: Duration = Duration::from_secs(1);
    let free = [[(); 3]; 3].map(|ports| ports.map(|()| TcpListener::bind("127.0.0.1:0").unwrap()));
    let addresses = free.map(|ports| ports.map(|port| port.local_addr().unwrap().to_string()));
    let start_with_slow = |slow: usize| {
        [0, 1, 2].map(|process| {
            let cluster = Cluster::threads(1)
                .unwrap()
                .process(process, addresses[slow].clone())
                .unwrap()
                .timeout(TIMEOUT);
            std::thread::spawn(move || {
                if process == slow {
                    let _preparing = internal::ask_for_patience(&cluster);
                    std::thread::sleep(2 * TIMEOUT);
                }
                cluster.execute(|worker| Ok::<_, Error>(worker.index()))
            })
        })
    };
    for peers in [0, 1, 2].map(start_with_slow) {
        assert_eq!(peers.map(|peer| peer.join().unwrap().unwrap()), [[0], [1], [2]]);
    }
}

#[test]
fn a_setting_is_compared_even_if_the_cluster_has_one_of_that_name() {
    let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let addresses = free.map(|port| port.local_addr().unwrap().to_string());
    let peers = [0, 1].map(|process| {
        let cluster = Cluster::threads(1).unwrap().process(process, addresses.clone()).unwrap();
        std::thread::spawn(move || cluster.agree_on("version", process).execute(|_| Ok::<_, Error>(())))
    });
    peers
        .into_iter()
        .for_each(|peer| assert!(peer.join().unwrap().unwrap_err().to_string().contains("version")));
}

#[test]
fn two_processes_give_one_workers_answers() {
    if let Ok(role) = std::env::var(ROLE) {
        let words: Vec<_> = role.split(' ').collect();
        let cluster =
            Cluster::threads(2).unwrap().process(words[1].parse().unwrap(), words[2..].to_vec()).unwrap();
        return answers(&cluster, words[0] == "abomonation").iter().for_each(|line| println!("\n{line}"));
    }
    let mut expected = answers(&Cluster::threads(1).unwrap(), false);
    expected.sort();
    for format in ["bincode", "abomonation"].into_iter().take(1 + usize::from(cfg!(feature = "abomonation")))
    {
        let [first, second] =
            [0, 1].map(|_| TcpListener::bind("127.0.0.1:0").unwrap()).map(|free| free.local_addr().unwrap());
        let start = |index| {
            let mut command = Command::new(std::env::current_exe().unwrap());
            command
                .args(["--nocapture", "two_processes_give_one_workers_answers"])
                .env(ROLE, format!("{format} {index} {first} {second}"));
            let child = command.stdout(Stdio::piped()).spawn().unwrap();
            std::thread::spawn(move || child.wait_with_output().unwrap())
        };
        let mut lines = Vec::new();
        for output in [0, 1].map(start).map(|child| child.join().unwrap()) {
            let text = String::from_utf8(output.stdout).unwrap();
            assert!(output.status.success() && text.contains("\nanswer "));
            lines.extend(text.lines().filter(|line| line.starts_with("answer ")).map(String::from));
        }
        lines.sort();
        assert!(lines == expected, "{format}");
    }
}

#[test]
fn a_failing_worker_ends_the_run_while_the_others_wait() {
    let outcome = Cluster::threads(3).unwrap().execute(|worker| {
        let mut gather = cluster::AllGather::new(worker);
        Window::rows(worker.index())?;
        Ok::<_, Error>(gather.exchange(worker, ()))
    });
    assert!(outcome.unwrap_err().to_string().contains("size is 0"));
}

#[test]
fn losing_only_the_data_connection_ends_both_peers() {
    let [tunnel, first, second] = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [by_tunnel, direct, other] = [&tunnel, &first, &second].map(|port| port.local_addr().unwrap());
    drop((first, second));
    let (opened, connections) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for near in tunnel.incoming().flatten() {
            let far = std::iter::repeat_with(|| TcpStream::connect(direct)).flatten().next().unwrap();
            for ends in [[&near, &far], [&far, &near]] {
                let [mut from, mut to] = ends.map(|end| end.try_clone().unwrap());
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            }
            _ = opened.send([near, far]);
        }
    });
    let (running, is_running) = std::sync::mpsc::channel();
    let peers = [(0, direct), (1, by_tunnel)].map(|(process, address)| {
        let cluster =
            Cluster::threads(1).unwrap().process(process, [address, other].map(|at| at.to_string()));
        let running = running.clone();
        let chat = move |worker: &mut timely::worker::Worker| -> Result<(), Error> {
            let mut gather = cluster::AllGather::new(worker);
            loop {
                gather.exchange(worker, ());
                _ = running.send(());
            }
        };
        std::thread::spawn(move || cluster.unwrap().timeout(Duration::from_secs(3)).execute(chat))
    });
    is_running.recv().unwrap();
    // The first connection carries the data, and the second the heartbeats.
    connections.recv().unwrap().iter().for_each(|end| _ = end.shutdown(Shutdown::Both));
    for peer in peers {
        let error = without_hanging(|| peer.join().unwrap()).unwrap_err().to_string();
        assert!(error.contains("its data connection has been lost"), "{error}");
    }
}
