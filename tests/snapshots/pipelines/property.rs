//! Random chains, cut anywhere and resumed on any runtime, against plain loops.

use super::{Job, Written, numbers_with};
use crate::by_hand::{self, Shape};
use crate::common::{SETUPS, in_time};
use kpn_runtime::{DurablePipeline, Late};
use std::collections::HashMap;
use std::time::Duration;

/// A time, a key and a value.
type Event = (i64, u64, u64);

const PAUSE: Duration = Duration::from_micros(50);

fn mix(state: u64, value: u64) -> u64 {
    (state.rotate_left(7) ^ value).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 8
}

fn event(number: u64) -> Event {
    let value = mix(0, number);
    (number as i64 - 50 + (value % 7) as i64, mix(1, value) % 40, value)
}

/// Mixes the event into the state, and the state into the event.
fn absorb(state: &mut u64, (time, key, value): Event) -> Event {
    *state = mix(*state, value);
    (time, key, *state)
}

fn copies((time, key, value): Event) -> impl Iterator<Item = Event> {
    (0..value % 4).map(move |copy| (time, key, mix(copy, value)))
}

fn merged(chunk: &[Event]) -> Event {
    (chunk[0].0, chunk[0].1, chunk.iter().map(|it| it.2).fold(0, mix))
}

#[derive(Clone, Copy, Debug)]
enum Step {
    ParMap,
    Filter,
    FlatMap,
    Scan,
    Enumerate,
    Take(usize),
    Chunks(usize),
    ScanByKey,
    FoldByKey,
    Sort(i64),
    Window(i64, Shape),
}

impl Step {
    fn random(random: &mut fastrand::Rng) -> Self {
        use Step::*;
        let window = Window(random.i64(0..8), Shape::random(random));
        let (take, chunks) = (Take(random.usize(..250)), Chunks(random.usize(1..5)));
        let sort = Sort([0, 3, 20, 1000][random.usize(..4)]);
        let all = [
            ParMap, Filter, FlatMap, Scan, Enumerate, take, chunks, ScanByKey, FoldByKey, sort,
            window, window,
        ];
        all[random.usize(..all.len())]
    }

    fn append(self, events: DurablePipeline<'_, Event>) -> DurablePipeline<'_, Event> {
        match self {
            Step::ParMap => events.par_map(|event| {
                if event.2.is_multiple_of(16) {
                    std::thread::sleep(PAUSE);
                }
                absorb(&mut 1, event)
            }),
            Step::Filter => events.filter(|event| !event.2.is_multiple_of(3)),
            Step::FlatMap => events.flat_map(copies),
            Step::Scan => events.scan(5, |state, event| Some(absorb(state, event))),
            Step::Enumerate => {
                events.enumerate().map(|(index, it)| absorb(&mut (index as u64), it))
            }
            Step::Take(n) => events.take(n),
            Step::Chunks(n) => events.chunks(n).map(|chunk| merged(&chunk)),
            Step::ScanByKey => events.scan_by_key(|event| event.1, || 0, absorb),
            Step::FoldByKey => events
                .fold_by_key(|event| event.2 % 150, Vec::new, Vec::push)
                .map(|(_, all)| merged(&all)),
            Step::Sort(lateness) => events
                .sort_by_time(lateness, |event| event.0)
                .map(|sorted| sorted.unwrap_or_else(|Late(event)| absorb(&mut 2, event))),
            Step::Window(lateness, shape) => events
                .sort_by_time(lateness, |event| event.0)
                .filter_map(Result::ok)
                .window_by_key(
                    shape.window(),
                    |it| it.0,
                    |it| it.1,
                    || 0,
                    |all, it| _ = absorb(all, *it),
                )
                .map(|(key, range, all)| (range.end, key, mix(range.start as u64, all))),
        }
    }

    fn by_hand(self, all: Vec<Event>) -> Vec<Event> {
        let events = all.iter().copied();
        match self {
            Step::ParMap => events.map(|event| absorb(&mut 1, event)).collect(),
            Step::Filter => events.filter(|event| !event.2.is_multiple_of(3)).collect(),
            Step::FlatMap => events.flat_map(copies).collect(),
            Step::Scan => events.scan(5, |state, event| Some(absorb(state, event))).collect(),
            Step::Enumerate => {
                events.zip(0..).map(|(it, mut index)| absorb(&mut index, it)).collect()
            }
            Step::Take(n) => events.take(n).collect(),
            Step::Chunks(n) => all.chunks(n).map(merged).collect(),
            Step::ScanByKey => {
                let mut states = HashMap::new();
                events.map(|event| absorb(states.entry(event.1).or_default(), event)).collect()
            }
            Step::FoldByKey => {
                let mut groups = Vec::<Vec<Event>>::new();
                for event in events {
                    match groups.iter_mut().find(|group| group[0].2 % 150 == event.2 % 150) {
                        Some(group) => group.push(event),
                        None => groups.push(vec![event]),
                    }
                }
                groups.iter().map(|group| merged(group)).collect()
            }
            Step::Sort(lateness) => {
                let sorted = by_hand::sorted(all, lateness, |event| event.0).into_iter();
                sorted.map(|it| it.unwrap_or_else(|event| absorb(&mut 2, event))).collect()
            }
            Step::Window(lateness, shape) => {
                let sorted = by_hand::sorted(all, lateness, |event| event.0);
                let windows =
                    shape.apply(&Vec::from_iter(sorted.into_iter().flatten())).into_iter();
                let digests = windows.map(|(key, range, values)| {
                    (range.end, key, mix(range.start as u64, values.into_iter().fold(0, mix)))
                });
                digests.collect()
            }
        }
    }
}

#[test]
fn a_chain_that_is_cut_anywhere_gives_what_a_plain_loop_does() {
    in_time("the chains", || {
        let seeds = std::env::var("KPN_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
        let (rigs, mut cuts) = (SETUPS.map(|setup| setup.build()), 0);
        for seed in 0..seeds {
            let mut random = fastrand::Rng::with_seed(seed);
            let steps = Vec::from_iter((0..random.usize(..5)).map(|_| Step::random(&mut random)));
            let (length, job) = (random.u64(..400), Job::new());
            loop {
                // Either end may be the slow one, so that snapshots find the chain full or empty.
                let [source_pause, pause] = [(); 2].map(|()| PAUSE * random.u32(..2));
                let source = numbers_with(length, |number| {
                    std::thread::sleep(source_pause * u32::from(number.is_multiple_of(8)));
                    Ok(())
                });
                let events = DurablePipeline::new(source).map(event);
                let mut events = steps.iter().fold(events, |events, step| step.append(events));
                if random.bool() {
                    events = events.in_flight(random.usize(1..20));
                }
                let sink = Written { snapshots_left: random.usize(1..4), pause, ..job.sink() };
                match job.run_into(events.on(&rigs[random.usize(..rigs.len())]), sink) {
                    Ok(()) => break,
                    Err(error) => assert!(error.to_string().contains("cut off"), "{error}"),
                }
                cuts += 1;
            }
            let input = Vec::from_iter((0..length).map(event));
            let expected = steps.iter().fold(input, |events, step| step.by_hand(events));
            assert!(job.output() == expected, "seed {seed}: {steps:?}");
        }
        eprintln!("{cuts} cuts");
        assert!(cuts > 0);
    });
}
