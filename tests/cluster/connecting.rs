//! Settings, the handshake, and whoever else may call.

use crate::common::{Count, Discard, assert_fails, in_child, until};
use crate::machines::{at_once, free_hosts, own_port, runtime};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Error, ErrorKind};
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Barrier;
use std::thread;
use std::time::Duration;

const BRIEFLY: Duration = Duration::from_millis(200);

pub fn run(hosts: &[String], index: usize, set: impl FnOnce(&mut Cluster)) -> Result<(), Error> {
    let mut cluster = Cluster::new(hosts, index)?;
    set(&mut cluster);
    let (sender, receiver) = cluster.channel(8);
    cluster.place(0, Count(100, sender)).place(1, Discard(receiver));
    cluster.run(&runtime())
}

pub fn call(address: &str) -> TcpStream {
    let mut socket = None;
    until(|| {
        socket = TcpStream::connect(address).ok();
        socket.is_some()
    });
    socket.unwrap()
}

#[test]
fn machines_start_in_any_order_and_can_run_again_at_once() {
    for delays in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
        let hosts = free_hosts(3);
        at_once(3, move |index| {
            thread::sleep(Duration::from_millis(30 * delays[index]));
            (0..3).for_each(|_| run(&hosts, index, |_| ()).unwrap());
        });
    }
}

#[test]
fn a_time_out_may_be_longer_than_any_clock_can_count() {
    let hosts = free_hosts(2);
    let endless = |cluster: &mut Cluster| {
        cluster.connect_timeout(Duration::MAX).silence_timeout(Duration::MAX);
    };
    at_once(2, move |index| run(&hosts, index, endless).unwrap());
}

#[test]
fn malformed_settings_are_refused_at_once() {
    let refuses = |hosts: &[&str], index, words: &[&str]| {
        assert_fails(Cluster::new(hosts, index).map(drop), ErrorKind::Wiring, words);
    };
    for bad in ["localhost", ":7000", "localhost:0", "localhost:65536", "::1:7000", "tcp://a:1", ""]
    {
        refuses(&["localhost:7000", bad], 0, &[&format!("`{bad}`"), "host:port"]);
    }
    refuses(&[], 0, &["at least one host"]);
    refuses(&["localhost:1", "[::1]:2"], 2, &["no machine 2", "0 to 1"]);
    refuses(&["localhost:1", "localhost:1"], 0, &["0 and 1 are both at localhost:1"]);
    let endless = Cluster::new((1..).map(|port| format!("localhost:{port}")), 0);
    assert_fails(endless.map(drop), ErrorKind::Wiring, &["at most 1024"]);
    let outcome = run(&free_hosts(2), 0, |cluster| _ = cluster.listen("7000"));
    assert_fails(outcome, ErrorKind::Wiring, &["`7000`"]);
}

#[test]
fn the_environment_gives_the_hosts() {
    in_child(
        &[("KPN_HOSTS", " localhost:1,localhost:2\n localhost:3, "), ("KPN_MACHINE", "2")],
        || {
            let cluster = Cluster::from_env().unwrap();
            assert_eq!((cluster.machines(), cluster.index()), (3, 2));
        },
    );
}

#[test]
fn hosts_without_an_index_are_refused() {
    in_child(&[("KPN_HOSTS", "localhost:1")], || {
        assert_fails(Cluster::from_env().map(drop), ErrorKind::Wiring, &["`KPN_MACHINE` is not"]);
    });
}

#[test]
fn with_no_settings_there_is_one_machine() {
    let mut cluster = Cluster::from_env().unwrap();
    assert_eq!((cluster.machines(), cluster.index()), (1, 0));
    let (sender, receiver) = cluster.channel(8);
    cluster.place(3, Count(100, sender)).place(8, Discard(receiver));
    let network = cluster.spawn(&runtime()).unwrap();
    network.join().unwrap();
    assert_eq!(network.stats().channels[0].reader, "Discard#2");
}

#[test]
fn a_port_in_use_is_named() {
    let (_held, address) = own_port();
    let outcome = run(&[address.clone(), free_hosts(1).remove(0)], 0, |_| ());
    assert_fails(outcome, ErrorKind::Failed, &["machine 0 cannot listen on", &address]);
}

#[test]
fn a_name_is_not_listened_on_if_any_of_its_addresses_is_taken() {
    for mut address in "localhost:1".to_socket_addrs().unwrap() {
        let hosts = free_hosts(2);
        address.set_port(hosts[0].parse::<SocketAddr>().unwrap().port());
        let Ok(_held) = TcpListener::bind(address) else { continue };
        let name = format!("localhost:{}", address.port());
        let outcome = run(&[name.clone(), hosts[1].clone()], 0, |_| ());
        assert_fails(outcome, ErrorKind::Failed, &["machine 0 cannot listen on", &name]);
    }
}

#[test]
fn listening_beyond_loopback_needs_a_secret() {
    // The port is held, so that nothing could be opened even if the check were missing.
    let (held, _) = own_port();
    let everywhere = format!("0.0.0.0:{}", held.local_addr().unwrap().port());
    let outcome = run(&free_hosts(2), 0, |cluster| _ = cluster.listen(&everywhere));
    assert_fails(outcome, ErrorKind::Wiring, &[&everywhere, "KPN_SECRET"]);
}

#[test]
fn a_machine_that_never_appears_is_named() {
    for index in 0..2 {
        let hosts = free_hosts(2);
        let outcome = run(&hosts, index, |cluster| _ = cluster.connect_timeout(BRIEFLY));
        assert_fails(outcome, ErrorKind::Disconnected, &[&hosts[1 - index], "did not appear"]);
    }
}

#[test]
fn machines_whose_lists_differ_say_so() {
    let hosts = free_hosts(3);
    for outcome in at_once(2, move |index| run(&hosts[..2 + index], index, |_| ())) {
        assert_fails(outcome, ErrorKind::Wiring, &["hosts, and machine"]);
    }
}

#[test]
fn another_version_is_named() {
    let (listener, address) = own_port();
    thread::spawn(move || {
        let (mut socket, mut hello) = (listener.accept().unwrap().0, [0; 100]);
        socket.read_exact(&mut hello).unwrap();
        hello[12..17].copy_from_slice(b"9.8.7");
        hello[99] ^= 1;
        socket.write_all(&hello).unwrap();
    });
    let outcome = run(&[address, free_hosts(1).remove(0)], 1, |_| ());
    assert_fails(outcome, ErrorKind::Disconnected, &["machine 0", "has version 9.8.7"]);
}

#[test]
fn strays_neither_end_nor_hold_up_a_run() {
    let (hosts, turn) = (free_hosts(2), Barrier::new(2));
    at_once(2, move |index| {
        let mut strays = Vec::new();
        if index == 1 {
            // More of the silent ones than there may be handshakes at once.
            strays.extend((0..140).map(|_| call(&hosts[0])));
            for bytes in [&b"GET / HTTP/1.1\r\n\r\n"[..], b"kpn cluster\n", &[0; 8], &[0xff; 5000]]
            {
                strays.push(call(&hosts[0]));
                let _ = strays.last().unwrap().write_all(bytes);
            }
            drop(call(&hosts[0]));
        }
        let mut cluster = Cluster::new(&hosts, index).unwrap();
        let (mut host, input) = kpn_runtime::channel::<u8>(1);
        cluster.place(0, Discard(input));
        let network = cluster.spawn(&runtime()).unwrap();
        turn.wait();
        let _ = call(&hosts[index]).write_all(b"in mid-run");
        turn.wait();
        assert_eq!(host.send(1).is_ok(), index == 0);
        drop(host);
        network.join().unwrap();
    });
}
