//! The rules of a run hold through a `select`.

use crate::A_WHILE;
use crate::common::*;
use kpn_runtime::processes::{Race, Ticks, Timeout};
use kpn_runtime::{ErrorKind, Process, Receiver, Runtime, Sender, channel, kahn};
use std::time::{Duration, Instant};

const HOUR: Duration = Duration::from_secs(3600);
const MOMENT: Duration = Duration::from_millis(5);

/// Defines each process as an exclusive and as a blocking one, in a module with its name.
macro_rules! both_kinds {
    ($(process $name:ident $parameters:tt $body:tt)*) => {$(
        #[allow(non_snake_case)]
        mod $name {
            #[allow(unused_imports, reason = "not every body needs them")]
            use super::*;
            kahn! {
                pub process Exclusive $parameters $body
                #[blocking] pub process Blocking $parameters $body
            }
        }
    )*};
}

macro_rules! both {
    ($name:ident) => {
        [$name::Exclusive, $name::Blocking]
    };
}

both_kinds! {
    process Either(time: Option<Duration>, in a, in b, out v) {
        loop {
            select {
                let x <- a => v <- x,
                let x <- b => v <- x,
                after time.unwrap() if time.is_some() => {}
            }
        }
    }
    // Sums `data`, but only after a token has come on `go`.
    process OnSignal(time: Option<Duration>, in go, in other, in data, out v) {
        loop {
            select {
                let _ <- go => break,
                let _ <- other => {}
                after time.unwrap() if time.is_some() => {}
            }
        }
        let mut sum = 0;
        for x in data { sum += x; }
        v <- sum;
    }
    process Sleep(time: Duration) { select { after time => {} } }
    process Few(int n, in u, out v) {
        for taken in 0.. { select { let x <- u if taken < n => v <- x } }
    }
}

kahn! {
    process DataThenSignal(int n, out data, out go) {
        for i in 0..n { data <- i; }
        go <- 0;
    }
}

/// An input that has ended.
fn ended() -> Receiver<i64> {
    channel(1).1
}

#[test]
fn every_token_of_many_busy_lanes_comes_once_and_in_its_lanes_order() {
    everywhere(|rig| {
        let (ledger, (v, tokens)) = (Ledger::default(), channel(4));
        let (senders, lanes): (Vec<_>, Vec<_>) = (0..20).map(|lane| channel(lane % 5)).unzip();
        kahn! {
            process Tag(in us: [Counted], out v: (usize, i64)) {
                loop { select { let (lane, x) <- us => v <- (lane, x.value) } }
            }
        }
        let mut job = Vec::from_iter(senders.into_iter().map(|it| Mint(ledger.clone(), 200, it)));
        job.push(Tag(lanes, v));
        let (network, mut next) = (rig.spawn(job), [0; 20]);
        for (lane, x) in tokens {
            assert_eq!(std::mem::replace(&mut next[lane], x + 1), x);
        }
        network.join().unwrap();
        assert_eq!(next, [200; 20]);
    });
}

#[test]
fn each_input_wakes_it() {
    everywhere(|rig| {
        for (either, time) in
            both!(Either).into_iter().flat_map(|it| [(it, None), (it, Some(HOUR))])
        {
            let [(a, from_a), (b, from_b), (v, mut output)] = [1; 3].map(channel);
            let (network, mut inputs) = (rig.spawn(either(time, from_a, from_b, v)), [a, b]);
            for x in 0..100 {
                inputs[x as usize / 3 % 2].send(x).unwrap();
                assert_eq!(output.recv(), Some(x));
            }
            drop(inputs);
            network.join().unwrap();
        }
    });
}

#[test]
fn a_busy_lane_starves_no_other_in_a_wide_bundle() {
    everywhere(|rig| {
        let (mut senders, lanes): (Vec<_>, Vec<_>) = (0..300).map(|_| channel(8)).unzip();
        let (v, mut output) = channel(8);
        let network = rig.spawn([Count(ENDLESS, senders.remove(0)), Race(lanes, v)]);
        for lane in [298, 0, 150] {
            senders[lane].send(-1).unwrap();
            assert!(output.iter().take(1000).any(|x| x == -1));
        }
        drop(output);
        network.join().unwrap();
    });
}

#[test]
fn a_time_out_is_never_early() {
    everywhere(|rig| {
        for sleep in both!(Sleep) {
            let start = Instant::now();
            rig.run(sleep(MOMENT)).unwrap();
            assert!(start.elapsed() >= MOMENT);
        }
        // The first wait leaves an alarm behind, which rings during the second.
        let (mut input, timeout, mut output) = between(1, |u, v| Timeout(8 * MOMENT, u, v));
        let network = rig.spawn(timeout);
        let _ = output.recv_timeout(4 * MOMENT);
        let start = Instant::now();
        input.send(1).unwrap();
        assert_eq!(output.iter().flatten().next(), Some(1));
        assert_eq!(output.recv(), Some(None));
        assert!(start.elapsed() >= 8 * MOMENT);
        drop(input);
        network.join().unwrap();
    });
}

#[test]
fn a_short_time_out_is_kept_after_a_long_one() {
    kahn! {
        process Alternate(in u, out v) {
            loop {
                select { let x <- u => v <- x, after HOUR => {} }
                select { after MOMENT / 5 => v <- -1 }
            }
        }
    }
    everywhere(|rig| {
        let (mut input, process, mut output) = between(1, Alternate);
        let network = rig.spawn(process);
        for x in 0..5 {
            assert!(output.recv_timeout(MOMENT / 5).is_err());
            input.send(x).unwrap();
            assert!(output.iter().take(2).eq([x, -1]));
        }
        drop(input);
        network.join().unwrap();
    });
}

#[test]
fn many_sleepers_hold_no_worker() {
    on(Setup::is_typical, |rig| {
        let sleepers = rig.spawn(Vec::from_iter((0..1000).map(|_| Sleep::Exclusive(HOUR))));
        rig.run(Vec::from_iter((0..1000).map(|n| Sleep::Exclusive(MOMENT * (n % 3))))).unwrap();
        sleepers.cancel();
        assert_fails(sleepers.join(), ErrorKind::Cancelled, &[]);
    });
}

#[test]
fn a_loop_that_never_waits_gives_way() {
    everywhere(|rig| {
        let [(a, from_a), (b, from_b), (v, mut output)] = [1; 3].map(channel);
        let polling = Either::Exclusive(Some(Duration::ZERO), from_a, from_b, v);
        let network = rig.spawn([polling, Count(50, a)]);
        assert!(output.iter().take(50).eq(0..50));
        drop(output);
        network.join().unwrap();
        drop(b);
    });
}

#[test]
fn a_worker_that_is_stuck_in_an_arm_holds_up_no_other_process() {
    kahn! {
        process StuckInArm(gate: Gate) { select { after MOMENT => gate.pass() } }
    }
    on(
        |setup| setup.workers > 1,
        |rig| {
            let gate = Gate::shut();
            let stuck = rig.spawn(StuckInArm(gate.clone()));
            rig.run(Sleep::Exclusive(2 * MOMENT)).unwrap();
            assert_eq!(rig.output(|v| Diamond(100, v)), [2 * triangle(100)]);
            gate.open();
            stuck.join().unwrap();
        },
    );
}

#[test]
fn a_waiting_process_that_nobody_reads_is_stopped() {
    everywhere(|rig| {
        let [(_quiet, from_a), (b, from_b), (v, mut output)] = [1; 3].map(channel);
        let (ticks, mut unwanted) = channel(1);
        let network = rig.spawn([Race(vec![from_a, from_b], v), Ticks(HOUR, ticks)]);
        assert_eq!(unwanted.recv(), Some(0));
        assert!(output.recv_timeout(MOMENT).is_err());
        drop((output, unwanted));
        network.join().unwrap();
        assert!({ b }.send(0).is_err());
    });
}

#[test]
fn a_failed_input_fails_the_network_whatever_the_others_do() {
    kahn! {
        process Fail(out v) { v <- 1; Err("planned")?; }
        process Sink(in us: [i64]) { loop { select { let _ <- us => {} end us => break } } }
        process Guarded(in u, in other) {
            select { let _ <- u if false => {} let _ <- other => {} }
        }
    }
    everywhere(|rig| {
        let failed = || {
            let (v, u) = channel(4);
            rig.run(Fail(v)).unwrap_err();
            u
        };
        let [(_quiet, quiet), (_other, other), (busy, from_busy)] = [4; 3].map(channel);
        let jobs = [
            vec![Sink(vec![quiet, failed()])],
            vec![Count(ENDLESS, busy), Sink(vec![from_busy, failed()])],
            vec![Guarded(failed(), other)],
        ];
        for job in jobs {
            assert_fails(rig.run(job), ErrorKind::Failed, &["planned"]);
        }
    });
}

/// A `select` on two inputs, each of which is written by a process that reads its output.
fn standoff(
    either: impl FnOnce(Receiver<i64>, Receiver<i64>, Sender<i64>) -> Process,
) -> Vec<Process> {
    let [(a, from_a), (b, from_b), (c, from_c), (d, from_d)] = [1; 4].map(channel);
    vec![either(from_a, from_b, c), Fork(from_c, a, d), Forward(from_d, b)]
}

#[test]
fn a_deadlock_names_every_input_and_its_writer() {
    everywhere(|rig| {
        for either in both!(Either) {
            let words = [
                "3 processes",
                "waits in a `select` to read `a`",
                "waits in a `select` to read `b`",
                "its writer is `Fork`",
                "its writer is `Forward`",
                "select.rs:",
            ];
            let result = rig.run(standoff(|a, b, v| either(None, a, b, v)));
            assert!(assert_fails(result, ErrorKind::Deadlock, &words).picture().is_some());
        }
    });
}

#[test]
fn a_cycle_is_no_deadlock_while_it_has_a_way_out() {
    on(Setup::is_typical, |rig| {
        for either in both!(Either) {
            let timed = rig.spawn(standoff(|a, b, v| either(Some(HOUR), a, b, v)));
            let [(a, from_a), (outside, from_b), (c, from_c)] = [1; 3].map(channel);
            let open = rig.spawn([either(None, from_a, from_b, c), Forward(from_c, a)]);
            assert!(open.join_timeout(A_WHILE).is_none() && timed.join_timeout(MOMENT).is_none());
            timed.cancel();
            drop(outside);
            assert_fails(open.join(), ErrorKind::Deadlock, &["2 processes", "`a`"]);
        }
    });
}

#[test]
fn a_deadlock_upstream_drains_through_selects_and_is_reported() {
    kahn! {
        process Overdraw(in back, out next, out v) {
            for i in 0..5 { next <- i; v <- back; }
            v <- back;
        }
    }
    on(Setup::is_typical, |rig| {
        let [(a, from_a), (b, from_b), (c, from_c), (d, from_d), (e, from_e)] = [1; 5].map(channel);
        let ((_quiet, quiet), (v, output)) = (channel(1), channel(1));
        let network = rig.spawn(vec![
            Overdraw(from_b, a, c),
            Forward(from_a, b),
            Race(vec![quiet, from_c], d),
            Forward(from_d, e),
            Timeout(10 * MOMENT, from_e, v),
        ]);
        assert!(output.into_iter().flatten().eq(0..5));
        assert_fails(network.join(), ErrorKind::Deadlock, &["2 processes", "Overdraw"]);
    });
}

#[test]
fn guards_that_shut_out_an_open_input_are_a_deadlock() {
    on(Setup::is_typical, |rig| {
        for (few, tokens, state) in [
            (Few::Exclusive as fn(_, _, _) -> _, 2, "is still open"),
            (Few::Blocking, 3, "has a token"),
        ] {
            let (mut input, process, output) = between(4, |u, v| few(2, u, v));
            input.send_all(0..tokens).unwrap();
            let words = ["no arm of a `select`", "`u`", state, "select.rs:"];
            assert_fails(rig.run(process), ErrorKind::Deadlock, &words);
            assert!(output.into_iter().eq(0..2));
        }
    });
}

#[test]
fn but_not_one_that_is_just_about_to_end() {
    everywhere(|rig| {
        let (job, output) = piped(1, |v| Count(3, v), |u, v| Few::Exclusive(3, u, v));
        let network = rig.spawn(job);
        assert!(output.into_iter().eq(0..3));
        network.join().unwrap();
    });
}

#[test]
fn a_full_channel_grows_in_a_cycle_through_a_select() {
    everywhere(|rig| {
        for on_signal in both!(OnSignal) {
            for (time, is_open) in
                [(None, false), (None, true), (Some(HOUR), false), (Some(MOMENT), true)]
            {
                let [(go, from_go), (other, from_other), (data, from_data)] = [16; 3].map(channel);
                let ((v, mut sum), _other) = (channel(1), is_open.then_some(other));
                let reader = on_signal(time, from_go, from_other, from_data, v);
                rig.run([DataThenSignal(1000, data, go), reader]).unwrap();
                assert_eq!(sum.recv(), Some(triangle(1000)));
            }
        }
    });
}

#[test]
fn so_does_one_in_a_cycle_through_the_host() {
    on(Setup::is_typical, |rig| {
        for time in [None, Some(MOMENT)] {
            let [(mut go, from_go), (mut data, from_data), (v, mut sum)] = [16; 3].map(channel);
            let network = rig.spawn(OnSignal::Exclusive(time, from_go, ended(), from_data, v));
            data.send_all(0..1000).unwrap();
            go.send(0).unwrap();
            drop(data);
            assert_eq!(sum.recv(), Some(triangle(1000)));
            network.join().unwrap();
        }
    });
}

#[test]
fn a_guard_holds_its_writer_back_even_in_a_cycle() {
    kahn! {
        /// Takes a token of `data` for each time-out.
        process Throttle(in data, in stop, out v) {
            let mut may_take = false;
            loop {
                select {
                    let x <- data if may_take => { may_take = false; v <- x; }
                    let _ <- stop => return,
                    after MOMENT => may_take = true,
                }
            }
        }
    }
    on(Setup::is_typical, |rig| {
        let [(data, from_data), (stop, from_stop), (v, mut output)] = [16; 3].map(channel);
        let job = [DataThenSignal(ENDLESS, data, stop), Throttle(from_data, from_stop, v)];
        let network = rig.spawn(job);
        assert!(output.iter().take(30).eq(0..30));
        let most = network.stats().channels.iter().map(|channel| channel.tokens).max().unwrap();
        // Each growth needs a pause in proportion to the room, and this much would take two seconds.
        assert!(most < 1 << 20, "{most} tokens were sent");
        drop(output);
        network.join().unwrap();
    });
}

#[test]
fn the_host_runs_whichever_network_without_workers_has_a_token() {
    in_time("three networks", || {
        let runtime = || Runtime::builder().workers(0).build().unwrap();
        for busy in 0..2 {
            let (mut senders, lanes): (Vec<_>, Vec<_>) = (0..2).map(|_| channel(1)).unzip();
            let ((_quiet, quiet), (v, mut output)) = (channel(1), channel(1));
            let _count = runtime().spawn(Count(5, senders.remove(busy)));
            let _forward = runtime().spawn(Forward(quiet, senders.remove(0)));
            let _race = runtime().spawn(Race(lanes, v));
            assert!(output.iter().take(5).eq(0..5));
        }
    });
}

#[test]
fn a_process_that_selects_is_never_pure_and_is_marked() {
    kahn! {
        process Choose(in a, out v) { loop { select { let x <- a => v <- x } } }
    }
    on(Setup::is_typical, |rig| {
        let [(_input, a), (b, from_b), (v, _output)] = [1; 3].map(channel);
        let network = rig.spawn([Choose(a, b), Forward(from_b, v)]);
        rig.until(&network, || {
            network.picture().dot().contains("exclusive, selects, waits in a select")
        });
        let stats = network.stats();
        let marks = Vec::from_iter(stats.processes.iter().map(|row| (row.kind, row.selects)));
        assert_eq!(marks, [("exclusive", true), ("pure", false)]);
        assert_eq!(stats.to_string().matches("selects").count(), 1, "{stats}");
    });
}
