//! Stopping, growth and deadlock across machines.

use crate::common::{
    Count, Discard, Fork, Forward, LeftFirst, Reborn, Setup, Take, assert_fails, triangle,
};
use crate::machines::{Kept, on_machines, results, runtime, stream};
use kpn_runtime::cluster::Cluster;
use kpn_runtime::{Engine, ErrorKind, Receiver, channel, kahn};

kahn! {
    /// Sends `n` numbers round a cycle and out, and then waits for one more. An end of its input
    /// would show that it has not been stopped with the rest of its group.
    process Circulate(int n, in back, out next, out v) {
        for i in 0..n {
            next <- i;
            let x <- back else { panic!("its input ended") };
            v <- x;
        }
        let _ <- back else { panic!("its input ended") };
    }
    process Separate(int n, out first, out second) {
        for i in 0..n { second <- i; }
        first <- -1;
    }
    process SumBoth(in first, in second, out v) {
        let mut sum <- first;
        for x in second { sum += x; }
        v <- sum;
    }
}

/// `Circulate` on machine 0, and the rest of its cycle on machine `far`.
fn cycle(cluster: &mut Cluster, n: i64, far: usize) -> Receiver<i64> {
    let [(a, from_a), (b, from_b), (v, from_v)] = [1; 3].map(|it| cluster.channel(it));
    cluster.place(0, Circulate(n, from_b, a, v)).place(far, Reborn(from_a, b));
    from_v
}

fn take(cluster: &mut Cluster, n: i64, machine: usize, input: Receiver<i64>) -> Receiver<i64> {
    let (sender, receiver) = cluster.channel(1);
    cluster.place(machine, Take(n, input, sender));
    receiver
}

#[test]
fn an_endless_source_is_stopped_through_two_machines() {
    let tokens = stream(3, 2, |cluster| {
        let ((a, from_a), (b, from_b)) = (cluster.channel(8), cluster.channel(8));
        cluster.place(0, Count(i64::MAX, a)).place(1, Forward(from_a, b));
        take(cluster, 1_000, 2, from_b)
    });
    assert!(tokens.into_iter().eq(0..1_000));
}

#[test]
fn an_endless_cycle_that_reconfigures_is_stopped_as_one() {
    for reader in 0..3 {
        let tokens = stream(3, reader, move |cluster| {
            let numbers = cycle(cluster, i64::MAX, 1);
            take(cluster, 50, reader, numbers)
        });
        assert!(tokens.into_iter().eq(0..50));
    }
}

#[test]
fn a_reader_that_has_had_enough_stops_a_deadlock() {
    for (far, reader) in [(0, 1), (1, 0), (1, 2)] {
        let tokens = stream(3, reader, move |cluster| {
            let numbers = cycle(cluster, 5, far);
            take(cluster, 5, reader, numbers)
        });
        assert!(tokens.into_iter().eq(0..5));
    }
}

#[test]
fn a_deadlock_drains_and_is_reported_to_all() {
    for far in [0, 1] {
        let kept = Kept::default();
        let own = kept.clone();
        let outcomes = results(3, move |cluster| {
            let numbers = cycle(cluster, 100, far);
            cluster.place(2, own.sink(numbers));
        });
        for (machine, outcome) in outcomes.into_iter().enumerate() {
            let reborn = format!("Reborn` on machine {far}");
            let words = ["2 processes", "`Circulate` on machine 0 waits to read `back`", &reborn];
            let error = assert_fails(outcome, ErrorKind::Deadlock, &words);
            assert_eq!(error.picture().is_some(), machine == 0 || machine == far);
        }
        assert!(kept.take().into_iter().eq(0..100));
    }
}

#[test]
fn a_deadlock_drains_to_a_host_that_reads_only_after_the_run() {
    let outcomes = on_machines(2, |mut cluster| {
        let (numbers, (output, kept)) = (cycle(&mut cluster, 300, 1), channel(1));
        cluster.place(1, Forward(numbers, output));
        assert_fails(cluster.run(&runtime()), ErrorKind::Deadlock, &["2 processes"]);
        Vec::from_iter(kept)
    });
    assert!(outcomes[1].iter().copied().eq(0..300));
}

#[test]
fn a_deadlock_is_found_while_the_rest_runs() {
    let outcomes = results(2, |cluster| {
        let [(a, from_a), (b, from_b), (c, from_c)] = [1; 3].map(|it| cluster.channel::<i64>(it));
        cluster.place(0, Forward(from_a, b)).place(1, Forward(from_b, a));
        cluster.place(0, Count(i64::MAX, c)).place(1, Discard(from_c));
    });
    for outcome in outcomes {
        assert_fails(outcome, ErrorKind::Deadlock, &["a channel from machine 1", "processes.rs:"]);
    }
}

#[test]
fn a_full_channel_grows_in_a_cycle_of_waits() {
    for [writer, relay, reader] in [[0, 0, 1], [1, 2, 0], [1, 0, 1]] {
        let sums = stream(3, reader, move |cluster| {
            let [(a, from_a), (b, from_b), (c, from_c), (v, from_v)] =
                [1; 4].map(|it| cluster.channel(it));
            cluster.place(writer, Separate(20_000, a, b)).place(relay, Forward(from_b, c));
            cluster.place(reader, SumBoth(from_a, from_c, v));
            from_v
        });
        assert_eq!(sums, [triangle(20_000) - 1]);
    }
}

#[test]
fn growth_without_end_meets_the_memory_limit() {
    let outcomes = on_machines(2, |mut cluster| {
        let [(a, from_a), (b, from_b), (c, from_c), (v, from_v)] =
            [1; 4].map(|it| cluster.channel(it));
        cluster.place(1, Count(i64::MAX, a)).place(1, Fork(from_a, b, c));
        cluster.place(0, LeftFirst(from_b, from_c, v)).place(0, Discard(from_v));
        cluster.run(&Setup::new(Engine::LockFree, 1).limited(1 << 20))
    });
    for outcome in outcomes {
        assert_fails(outcome, ErrorKind::MemoryLimit, &["`Fork` on machine 1", "to machine 0"]);
    }
}

#[test]
fn a_host_may_send_everything_round_another_machine_before_it_reads() {
    let counts = on_machines(2, |mut cluster| {
        let ((mut host, input), (output, back)) = (channel::<i64>(1), channel(1));
        let ((a, from_a), (b, from_b)) = (cluster.channel(1), cluster.channel(1));
        cluster.place(1, [Forward(input, a), Forward(from_b, output)]).place(0, Forward(from_a, b));
        let network = cluster.spawn(&runtime()).unwrap();
        let _ = host.send_all(0..20_000);
        drop(host);
        let count = back.into_iter().count();
        network.join().map(|()| count).unwrap()
    });
    assert_eq!(counts, [0, 20_000]);
}

#[test]
fn a_cycle_whose_reports_nobody_kept_still_has_all_its_effects() {
    kahn! {
        process Store(rows: Kept<i64>, in back, out next, out reports) {
            for i in 0..200 {
                next <- i;
                let x <- back;
                rows.push(x);
                reports <- x;
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
        }
    }
    let rows = Kept::default();
    let own = rows.clone();
    let results = results(2, move |cluster| {
        let [(a, from_a), (b, from_b)] = [1; 2].map(|it| cluster.channel(it));
        let (v, _) = channel(1);
        cluster.place(0, Store(own.clone(), from_b, a, v)).place(1, Forward(from_a, b));
    });
    results.into_iter().for_each(Result::unwrap);
    assert!(rows.take().into_iter().eq(0..200));
}
