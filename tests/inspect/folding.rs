//! Big networks give small pictures, which still account for every process.

use crate::common::*;
use crate::graphviz::{Drawing, draw};
use crate::pictures::at_rest;
use kpn_runtime::processes::{Delay, Farm, Filter, Join, Map, Split, Zip};
use kpn_runtime::{ErrorKind, Process, Receiver, Sender, channel, kahn};

kahn! {
    process Tree(int depth, in u, out v) {
        reconfigure {
            if depth == 0 {
                Forward(u, v);
            } else {
                channel halves[2][1]; channel results[2][1];
                Split(u, halves); Join(results, v);
                for i in 0..2 { Branch(depth - 1, halves[i], results[i]); }
            }
        }
    }
    process Branch(int depth, in u, out v) { reconfigure { Tree(depth, u, v); } }
    process Circle(size: usize) {
        reconfigure {
            channel cs[size][1]: i64;
            for i in 0..size { Forward(cs[i], cs[(i + 1) % size]); }
        }
    }
}

const ALTERNATE: u32 = line!() + 2;
kahn! {
    process Alternate(pairs: usize, in u, out v) {
        reconfigure {
            channel cs[2 * pairs + 1][8]: i64;
            for i in 0..pairs {
                Map(|x: i64| x + 1, cs[2 * i], cs[2 * i + 1]);
                Filter(|x: &i64| *x > 0, cs[2 * i + 1], cs[2 * i + 2]);
            }
            Forward(u, cs[0]); Take(ENDLESS, cs[2 * pairs], v);
        }
    }
    /// A chain whose pattern crosses frames.
    process Farms(count: usize, in u, out v) {
        reconfigure {
            channel cs[2 * count][1]: i64;
            Forward(u, cs[0]);
            for i in 0..count {
                Farm(2, |x: i64| x, cs[2 * i], cs[2 * i + 1]);
                if i + 1 < count { Forward(cs[2 * i + 1], cs[2 * i + 2]); }
            }
            Forward(cs[2 * count - 1], v);
        }
    }
    /// Two definitions alternate, with branches that keep them from being a chain.
    process Ladder(rungs: usize, in u, out v) {
        reconfigure {
            channel rail[rungs + 1][1]: i64; channel middle[rungs][1]: i64; channel taps[rungs + 1][1]: i64;
            Forward(u, rail[0]); Join(taps, v);
            for i in 0..rungs {
                Fork(rail[i], middle[i], taps[i]);
                if i + 1 < rungs { Take(ENDLESS, middle[i], rail[i + 1]); }
            }
            Take(ENDLESS, middle[rungs - 1], rail[rungs]); Forward(rail[rungs], taps[rungs]);
        }
    }
    process TwoFarms(in u, out v) {
        reconfigure { channel c[4]; Farm(4, |x: i64| x, u, c); Farm(5, |x: i64| x, c, v); }
    }
    process Lanes(count: usize, in u, out v) {
        reconfigure {
            channel parts[count][4]; channel done[count][4];
            Split(u, parts); Join(done, v);
            for i in 0..count { TwoFarms(parts[i], done[i]); }
        }
    }
    process Sandwich(in u, out v) {
        reconfigure {
            channel before[4]; channel after[4];
            Alternate(30, u, before); Farm(16, |x: i64| x, before, after); Alternate(30, after, v);
        }
    }
    process Flanked(in u, out v) {
        reconfigure {
            channel cs[52][1]: i64;
            Forward(u, cs[0]);
            for i in 0..25 { Forward(cs[i], cs[i + 1]); }
            Take(ENDLESS, cs[25], cs[26]);
            for i in 26..51 { Forward(cs[i], cs[i + 1]); }
            Forward(cs[51], v);
        }
    }
    process Sift(in u, out primes) {
        let p <- u;
        primes <- p;
        reconfigure { channel c[16]; Filter(move |x: &i64| x % p != 0, u, c); Sift(c, primes); }
    }
    process Feedback(in u, out v) {
        reconfigure {
            channel pairs[1]; channel sums[1]; channel totals[1]; channel both[2][1]; channel back[1];
            Zip(u, back, pairs); Map(|(x, y): (i64, i64)| x + y, pairs, sums);
            Alternate(100, sums, totals); Fork(totals, both[0], both[1]);
            Delay(0, both[0], back); Forward(both[1], v);
        }
    }
}

/// Checks that the picture is small, and returns the number of processes that it stands for.
fn population(drawing: &Drawing) -> usize {
    assert!(drawing.shapes.len() <= 42 && drawing.frames.len() <= 40, "{drawing:?}");
    let on_line = |line: &str| line.split(' ').nth(1)?.strip_prefix('×')?.parse::<usize>().ok();
    let count = |shape: &String| match shape.as_str() {
        "host" => 0,
        shape => shape.split('|').map_while(on_line).sum::<usize>().max(1),
    };
    drawing.shapes.iter().map(count).sum()
}

#[track_caller]
fn settled(processes: Vec<Process>) -> Option<Drawing> {
    draw(&in_time("settling", || {
        let rig = SETUPS[0].build();
        let network = rig.spawn(processes);
        while network.poll() == kpn_runtime::Status::Progress {}
        at_rest(&rig, &network, &[])
    }))
}

#[test]
fn a_long_chain_folds_into_one_shape() {
    let (_tx, stages, _rx) = chain(20_000, 1);
    let Some(drawing) = settled(stages) else { return };
    let chain = "Forward ×20000 (pure)|20000 waiting|in series, by v → u ×19999: i64|0/19999";
    assert_eq!(drawing.shapes, [chain, "host", "host"]);
    assert!(drawing.arrows.len() == 2 && drawing.loops.is_empty(), "{drawing:?}");
}

#[test]
fn stretches_of_one_definition_stay_on_their_own_sides_of_another() {
    let (_tx, chain, _rx) = between(1, Flanked);
    let Some(drawing) = settled(vec![chain]) else { return };
    let names = Vec::from_iter(drawing.shapes.iter().map(|it| it.split('|').next().unwrap()));
    assert_eq!(names, ["host", "host", "Forward ×26 (pure)", "Take#28", "Forward ×26 (pure)"]);
    assert!(drawing.loops.is_empty(), "{drawing:?}");
}

#[test]
fn a_repeating_chain_is_one_shape_with_no_loop() {
    let (_tx, chain, _rx) = between(1, |u, v| Alternate(100, u, v));
    let Some(drawing) = settled(vec![chain]) else { return };
    let (map, filter) = (ALTERNATE + 4, ALTERNATE + 5);
    let expected = format!(
        "Map ×100 (exclusive, folding.rs:{map})|Filter ×100 (exclusive, folding.rs:{filter})|200 waiting|in series, by cs ×199: i64|0/1592"
    );
    assert!(drawing.shapes.contains(&expected), "{drawing:?}");
    assert!(drawing.loops.is_empty(), "{drawing:?}");
}

#[test]
fn no_folding_of_a_network_without_feedback_draws_a_loop() {
    type Shape = fn(Receiver<i64>, Sender<i64>) -> Process;
    let shapes: [(Shape, usize); 5] = [
        (|u, v| Farms(60, u, v), 60 * 5 + 1),
        (|u, v| Ladder(50, u, v), 50 * 2 + 3),
        (|u, v| Lanes(6, u, v), 6 * (6 + 7) + 2),
        (|u, v| Tree(9, u, v), (3 << 9) - 2),
        (Sandwich, 2 * 62 + 18),
    ];
    for (shape, processes) in shapes {
        let (_tx, process, _rx) = between(1, shape);
        let Some(drawing) = settled(vec![process]) else { return };
        assert_eq!((population(&drawing), drawing.loops.len()), (processes, 0), "{drawing:?}");
        assert!(drawing.frames.iter().all(|(_, shapes)| !shapes.is_empty()), "{drawing:?}");
    }
}

#[test]
fn the_sieve_is_a_chain() {
    let (mut tx, sieve, _rx) = between(1000, Sift);
    tx.send_all(2..542).unwrap();
    let Some(drawing) = settled(vec![sieve]) else { return };
    assert_eq!((population(&drawing), drawing.shapes.len(), drawing.loops.len()), (101, 4, 0));
    assert_eq!(drawing.frames[0].0, "Sift#1, 100 deep");
}

#[test]
fn real_feedback_is_still_one_loop() {
    let (_tx, feedback, _rx) = between(1, Feedback);
    let Some(drawing) = settled(vec![feedback]) else { return };
    assert_eq!(population(&drawing), 207);
    assert_eq!(drawing.loops, ["Delay#6 -[back: i64|1/1]-> Zip#2"]);
}

#[test]
fn a_ring_that_folds_into_one_shape_keeps_its_loop() {
    let (first, mut stages, last) = chain(100, 1);
    stages.push(Forward(last, first));
    let Some(drawing) = draw(&SETUPS[0].build().spawn(stages).picture()) else { return };
    assert_eq!((drawing.shapes.len(), drawing.loops.len()), (1, 1), "{drawing:?}");
}

#[test]
fn a_wide_farm_folds_its_lanes_and_nothing_else() {
    let (line, (_tx, farm, _rx)) = (line!(), between(1, |u, v| Farm(16, |x: i64| x, u, v)));
    let Some(drawing) = settled(vec![farm]) else { return };
    let lanes = format!("Map ×16 (exclusive, lanes 0 to 15, folding.rs:{line})");
    assert_eq!(
        drawing.arrows,
        [
            "Join#19 -[v: i64|0/1]-> host".to_owned(),
            format!("{lanes} -[results ×16: i64|0/32]-> Join#19"),
            format!("Split#2 -[jobs ×16: i64|0/32]-> {lanes}"),
            "host -[u: i64|0/1]-> Split#2".to_owned(),
        ]
    );
    assert_eq!(drawing.frames[0].0, "Farm#1");
}

#[test]
fn forty_processes_are_not_folded() {
    let (_tx, stages, _rx) = chain(40, 1);
    assert!(settled(stages).is_none_or(|drawing| drawing.shapes.len() == 42));
}

#[test]
fn a_deep_tree_keeps_its_frames() {
    for depth in [1, 3, 4, 9] {
        let (_tx, tree, _rx) = between(1, |u, v| Tree(depth, u, v));
        let Some(drawing) = settled(vec![tree]) else { return };
        assert_eq!(population(&drawing), (3 << depth) - 2);
        assert!(!drawing.frames.is_empty());
    }
}

#[test]
fn a_wide_bundle_is_one_arrow() {
    let (outs, ins): (Vec<Sender<i64>>, Vec<_>) = (0..500).map(|_| channel(2)).unzip();
    let ((_tx, input), (output, _rx)) = (channel(1), channel(1));
    let Some(drawing) = settled(vec![Split(input, outs), Join(ins, output)]) else { return };
    assert!(drawing.arrows.contains(&"Split#1 -[vs → us ×500: i64|0/1000]-> Join#2".to_owned()));
}

#[test]
fn too_many_definitions_share_a_shape() {
    let (mut senders, mut processes) = (Vec::new(), Vec::new());
    for number in 0..100 {
        let (tx, rx): (_, Receiver<i64>) = channel(1);
        senders.push(tx);
        processes.push(crate::names::named(format!("P{number}").leak(), &["u"], rx));
    }
    let Some(drawing) = settled(processes) else { return };
    assert_eq!(population(&drawing), 100);
    assert!(drawing.shapes.iter().any(|shape| shape.contains("|others ×")));
}

#[test]
fn a_long_cycle_shows_its_first_members() {
    let error = assert_fails(SETUPS[0].build().run(Circle(1000)), ErrorKind::Deadlock, &[]);
    let Some(drawing) = draw(&error.picture().unwrap()) else { return };
    assert_eq!((population(&drawing), drawing.shapes.len()), (1000, 9));
    assert_eq!(drawing.marked.len(), drawing.shapes.len() + drawing.arrows.len());
}
