//! Big networks give small pictures, which still account for every process.

use crate::common::*;
use crate::graphviz::{Drawing, draw};
use crate::pictures::at_rest;
use kpn_runtime::processes::{Join, Split};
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

/// Checks that the picture is small, and returns the number of processes that it stands for.
fn population(drawing: &Drawing) -> usize {
    assert!(drawing.shapes.len() <= 42 && drawing.frames.len() <= 40, "{drawing:?}");
    let count = |shape: &String| match shape.split('|').next().unwrap() {
        "host" => 0,
        name => name.split_once('×').map_or(1, |(_, count)| count.parse().unwrap()),
    };
    drawing.shapes.iter().map(count).sum()
}

fn settled(processes: Vec<Process>) -> Option<Drawing> {
    let rig = SETUPS[0].build();
    let network = rig.spawn(processes);
    while network.poll() == kpn_runtime::Status::Progress {}
    draw(&at_rest(&rig, &network, &[]))
}

#[test]
fn a_long_chain_folds_into_one_shape() {
    let (_tx, stages, _rx) = chain(20_000, 1);
    let Some(drawing) = settled(stages) else { return };
    assert_eq!(drawing.shapes, ["Forward ×20000|20000 waiting", "host", "host"]);
    assert_eq!(drawing.arrows[0], "Forward ×20000 -[v → u ×19999: i64|0/19999]-> Forward ×20000");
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
    assert!(drawing.shapes.iter().any(|shape| shape.starts_with("others ×")));
}

#[test]
fn a_long_cycle_shows_its_first_members() {
    let error = assert_fails(SETUPS[0].build().run(Circle(1000)), ErrorKind::Deadlock, &[]);
    let Some(drawing) = draw(&error.picture().unwrap()) else { return };
    assert_eq!((population(&drawing), drawing.shapes.len()), (1000, 9));
    assert_eq!(drawing.marked.len(), drawing.shapes.len() + drawing.arrows.len());
}
