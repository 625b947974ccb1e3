//! The merges, and the processes that keep time.

use crate::on_every_engine;
use kpn_runtime::processes::{self, MergeBy, MergeLive, Source, Ticks};
use kpn_runtime::{Error, ErrorKind, Process, Receiver, Runtime, Sender, channel};
use std::time::{Duration, Instant};

const HOUR: Duration = Duration::from_secs(3600);

/// A key, and the lane that it came from.
type Event = (f64, usize);
type Merger = fn(Vec<Receiver<Event>>, Sender<Event>) -> Process;

const MERGERS: [Merger; 3] = [
    |us, v| MergeBy(|x: &Event| x.0, us, v),
    |us, v| processes::pure::MergeBy(|x: &Event| x.0, us, v),
    |us, v| MergeLive(|x: &Event| x.0, HOUR, us, v),
];

fn merged(runtime: &Runtime, merger: Merger, lanes: &[Vec<f64>]) -> Result<Vec<Event>, Error> {
    let (mut job, mut inputs, (v, output)) = (Vec::new(), Vec::new(), channel(2));
    for (lane, keys) in lanes.iter().enumerate() {
        let (sender, input) = channel(2);
        job.push(Source(keys.clone().into_iter().map(move |key| (key, lane)), sender));
        inputs.push(input);
    }
    job.push(merger(inputs, v));
    let network = runtime.spawn(job);
    let events = Vec::from_iter(output);
    network.join().map(|()| events)
}

#[test]
fn a_merge_is_a_stable_sort() {
    on_every_engine(|runtime| {
        let mut random = fastrand::Rng::with_seed(8);
        for width in [0, 1, 2, 7] {
            let mut lanes = vec![Vec::new(); width];
            for keys in &mut lanes {
                keys.extend((0..random.usize(..40)).map(|_| f64::from(random.u8(..20))));
                keys.sort_by(f64::total_cmp);
            }
            let events =
                (0..width).flat_map(|lane| lanes[lane].iter().map(move |&key| (key, lane)));
            let mut sorted = Vec::from_iter(events);
            sorted.sort_by(|one, other| one.0.total_cmp(&other.0));
            for merger in MERGERS {
                assert_eq!(merged(runtime, merger, &lanes).unwrap(), sorted);
            }
        }
    });
}

#[test]
fn a_merge_names_the_token_that_is_out_of_order() {
    on_every_engine(|runtime| {
        for merger in MERGERS {
            for (keys, words) in [
                (vec![1.0, 5.0, 2.0], "token 3 of `us[1]` is below"),
                (vec![f64::NAN], "token 1 of `us[1]` has no place"),
            ] {
                let error = merged(runtime, merger, &[vec![3.0], keys]).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Failed);
                assert!(error.to_string().contains(words), "{error}");
            }
        }
    });
}

#[test]
fn a_live_merge_passes_over_a_silent_input_until_it_speaks() {
    on_every_engine(|runtime| {
        let idle = Duration::from_millis(30);
        let [(busy, a), (mut quiet, b), (v, mut output)] = [4; 3].map(channel);
        let start = Instant::now();
        let network =
            runtime.spawn([Source(0..1000, busy), MergeLive(|x: &u32| *x, idle, vec![a, b], v)]);
        assert_eq!(output.recv(), Some(0));
        assert!(start.elapsed() >= idle);
        // Waiting for the silent input at each of these would take half a minute.
        assert!(output.iter().take(999).eq(1..1000));
        assert!(start.elapsed() < 500 * idle);
        quiet.send_all([7, 8]).unwrap();
        assert!(output.iter().take(2).eq([7, 8]));
        drop(quiet);
        assert_eq!(output.recv(), None);
        network.join().unwrap();
    });
}

#[test]
fn ticks_are_never_early_and_none_is_left_out() {
    on_every_engine(|runtime| {
        let (period, start, (v, mut ticks)) =
            (Duration::from_millis(2), Instant::now(), channel(1));
        let network = runtime.spawn(Ticks(period, v));
        for n in 0..20 {
            assert_eq!(ticks.recv(), Some(n.into()));
            assert!(start.elapsed() >= period * n);
            if n == 5 {
                std::thread::sleep(5 * period);
            }
        }
        drop(ticks);
        network.join().unwrap();
    });
}
