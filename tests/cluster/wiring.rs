//! Mistakes in the channels and placements.

use crate::common::{Count, Discard, Forward, assert_fails};
use crate::machines::{on_machines, results, runtime};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::processes::ForEach;
use kpn_runtime::{ErrorKind, Process, Receiver, channel, kahn};
use serde::Serialize;
use serde::de::DeserializeOwned;

#[track_caller]
fn assert_miswired(machines: usize, place: fn(&mut Cluster), words: &[&str]) {
    for outcome in results(machines, place) {
        assert_fails(outcome, ErrorKind::Wiring, words);
    }
}

#[test]
fn an_end_that_was_not_placed() {
    for machines in [1, 2] {
        let place = |cluster: &mut Cluster| {
            let (sender, _kept) = cluster.channel(1);
            cluster.place(0, Count(1, sender));
        };
        assert_miswired(machines, place, &["`Receiver`", "channel 0 of `i64`", "wiring.rs:"]);
    }
}

#[test]
fn an_ordinary_channel_between_two_machines() {
    let place = |cluster: &mut Cluster| {
        let (sender, receiver) = channel(1);
        cluster.place(0, Count(1, sender)).place(1, Discard(receiver));
    };
    assert_miswired(2, place, &["`v` of process `Count` on machine 0", "`Discard` on machine 1"]);
    results(1, place).into_iter().for_each(Result::unwrap);
}

#[test]
fn an_ordinary_end_that_another_machine_holds_as_a_value() {
    let place = |cluster: &mut Cluster| {
        let ((numbers, input), (mut hidden, receiver)) = (cluster.channel(1), channel::<i64>(1));
        cluster.place(0, [Count(1, numbers), ForEach(move |x| hidden.send(x).unwrap(), input)]);
        cluster.place(1, Discard(receiver));
    };
    assert_miswired(2, place, &["`u` of process `Discard` on machine 1", "a value"]);
}

kahn! {
    #[blocking]
    process Drain(hidden: Receiver<i64>) {
        let mut hidden = hidden;
        let _ = hidden.recv();
    }

    #[exclusive]
    process PassOn(hidden: Receiver<i64>) {
        reconfigure { Discard(hidden); }
    }
}

#[test]
fn an_ordinary_channel_with_both_ends_as_values() {
    fn place(cluster: &mut Cluster, reader: fn(Receiver<i64>) -> Process) {
        let ((numbers, input), (mut hidden, receiver)) = (cluster.channel(1), channel::<i64>(1));
        let write = move |x| hidden.send(x).unwrap();
        cluster.place(0, [Count(0, numbers), ForEach(write, input)]).place(1, reader(receiver));
    }

    assert_miswired(2, |it| place(it, Drain), &["`Drain`", "ordinary channel"]);
    assert_miswired(2, |it| place(it, PassOn), &["`PassOn`", "ordinary channel"]);
    results(1, |it| place(it, Drain)).into_iter().for_each(Result::unwrap);
}

#[test]
fn one_machine_of_three_that_differs() {
    fn chain(cluster: &mut Cluster, capacity: usize, reader: usize) {
        let (sender, receiver) = cluster.channel(capacity);
        cluster.place(0, Count(1, sender)).place(reader, Discard(receiver));
    }

    assert_miswired(3, |it| chain(it, 1, it.index() / 2), &["`Discard` on machine 0", "machine 1"]);
    assert_miswired(3, |it| chain(it, 5 + it.index() % 2, 1), &["room for 5", "room for 6"]);
    let one_more = |cluster: &mut Cluster| {
        chain(cluster, 1, 1);
        if cluster.index() == 1 {
            drop(cluster.channel::<u8>(1));
        }
    };
    assert_miswired(3, one_more, &["channel 1 of `u8`"]);
}

#[test]
fn tokens_of_another_type() {
    fn place<T: Serialize + DeserializeOwned + Send + 'static>(cluster: &mut Cluster) {
        let (sender, receiver) = cluster.channel::<T>(1);
        cluster.place(0, Nothing(sender)).place(1, Ignore(receiver));
    }
    kahn! {
        #[exclusive]
        process Nothing<T>(out _v: T) {}
        #[exclusive]
        process Ignore<T>(in _u: T) {}
    }

    assert_miswired(2, |it| [place::<u64>, place::<f64>][it.index()](it), &["`u64`", "`f64`"]);
    let words = ["`String`", "`Vec<u8>`"];
    assert_miswired(2, |it| [place::<String>, place::<Vec<u8>>][it.index()](it), &words);
}

#[test]
fn the_streams_of_a_cluster_that_never_starts_fail() {
    on_machines(1, |mut cluster| {
        let ((_unplaced, input), (output, mut tokens)) = (cluster.channel::<u8>(1), channel(1));
        cluster.place(0, Forward(input, output));
        assert_fails(cluster.run(&runtime()), ErrorKind::Wiring, &["`Sender`"]);
        assert_eq!((tokens.recv(), tokens.error().unwrap().kind()), (None, ErrorKind::Wiring));
    });
}
