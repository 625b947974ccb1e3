//! Every view shows a library process at the user's line, with its lane and the user's names.

use crate::common::*;
use crate::graphviz::draw;
use crate::pictures::at_rest;
use crate::trace::traced;
use kpn_runtime::processes::{Concat, Duplicate, Farm, ForEach, Join, Map, Source, Split};
use kpn_runtime::tasks::{Shared, TaskGraph};
use kpn_runtime::{Runtime, channel, kahn};
use std::time::Duration;

kahn! {
    process Copies(in words, out copies: [i64]) { reconfigure { Duplicate(words, copies); } }
    process Squares(in numbers, out squares) {
        reconfigure { Farm(2, |x: i64| x * x, numbers, squares); }
    }
    process Banks(in u, out v) {
        reconfigure {
            channel dry[3][1]; channel wet[3][1];
            Split(u, dry); Join(wet, v);
            for i in 0..3 { Forward(dry[i], wet[i]); }
        }
    }
}

fn slow_on_two(x: i64) -> i64 {
    if x == 2 {
        std::thread::sleep(Duration::from_millis(200));
    }
    x
}

#[test]
fn the_bottleneck_names_its_lane_and_the_users_line() {
    on(Setup::is_typical, |rig| {
        let (line, farm) = (line!(), |u, v| Farm(4, slow_on_two, u, v));
        let (processes, _rx) = piped(8, |v| Source(0..4, v), farm);
        let network = rig.spawn(processes);
        network.join().unwrap();
        let table = network.stats().to_string();
        // Only Linux tells sleep from work.
        let how = if cfg!(target_os = "linux") { "which is waiting" } else { "with" };
        let verdict = format!("bottleneck: Map#6 (lane 2, {}:{line}), {how}", file!());
        assert!(table.contains(&verdict), "{table}");
        assert!(table.contains(&format!("\nMap#7 (lane 3, places.rs:{line}) ")), "{table}");
        assert!(table.contains("\njobs[2] ") && table.contains("\nresults[3] "), "{table}");
    });
}

#[test]
fn a_process_that_waits_for_the_host_is_named_with_the_users_line() {
    let rig = SETUPS[0].build();
    let (line, (_tx, map, _rx)) = (line!(), between(1, |u, v| Map(|x: i64| x, u, v)));
    let network = rig.spawn(map);
    at_rest(&rig, &network, &[]);
    let table = network.stats().to_string();
    assert!(table.contains(&format!("keeps Map#1 ({}:{line}) waiting", file!())), "{table}");
}

#[test]
fn late_processes_share_a_row_only_with_those_from_the_same_line() {
    in_time("rows", || {
        let (first, mut last) = channel(1);
        let mut processes = vec![Source(0..2, first)];
        let (line, other) = (line!(), |u, v| Map(|x| x, u, v));
        for index in 0..400 {
            let (v, next) = channel(1);
            let u = std::mem::replace(&mut last, next);
            processes.push(if index >= 398 { other(u, v) } else { Map(|x| x, u, v) });
        }
        processes.push(ForEach(drop, last));
        let network = SETUPS[0].build().spawn(processes);
        network.join().unwrap();
        let table = format!("{:#}", network.stats());
        for (count, line) in [(2, line), (143, line + 4)] {
            assert!(table.contains(&format!("\nMap ×{count} (places.rs:{line}) ")), "{table}");
        }
    });
}

#[test]
fn a_trace_has_lanes_and_the_users_lines() {
    const LINE: u32 = line!() + 2;
    let timeline = traced("places.json", Runtime::builder().workers(0), |runtime| {
        let (farm, _rx) = piped(8, |v| Source(0..4, v), |u, v| Farm(2, |x| x, u, v));
        runtime.run(farm).unwrap();
        let mut graph = TaskGraph::new(&runtime);
        let mut value = Shared::new(0);
        graph.submit(&mut value, |_| {}).unwrap();
        graph.submit(&value, |_| {}).unwrap();
        graph.join().unwrap();
    });
    let runs = timeline.of("run");
    let farm = ["Source#1", "Farm#2", "Split#3", "Map#4 (lane 0)", "Map#5 (lane 1)", "Join#6"];
    let tasks = [("Task#1", LINE + 4), ("Lend#2", LINE + 5), ("Task#3", LINE + 5)];
    for (name, line) in farm.map(|name| (name, LINE)).into_iter().chain(tasks) {
        let run = runs.iter().find(|run| run["name"] == name).expect(name);
        assert_eq!(run["args"]["called at"], format!("{}:{line}", file!()));
    }
}

#[test]
fn lanes_are_told_apart_in_a_picture() {
    let rig = SETUPS[0].build();
    let (line, (_a, farm, _b)) = (line!(), between(1, |u, v| Farm(3, |x: i64| x, u, v)));
    let (_c, banks, _d) = between(1, Banks);
    let picture = at_rest(&rig, &rig.spawn([farm, banks]), &["jobs", "dry"]);
    assert!(picture.mermaid().contains("#40;lane 2#41;<br>places#46;rs"), "{}", picture.mermaid());
    let Some(drawing) = draw(&picture) else { return };
    let count = |all: &[String], text: &str| all.iter().filter(|it| it.contains(text)).count();
    for lane in 0..3 {
        assert_eq!(count(&drawing.shapes, &format!(" (lane {lane})|places.rs:{line}|")), 1);
        for name in ["jobs", "results", "dry", "wet"] {
            assert_eq!(count(&drawing.arrows, &format!("-[{name}[{lane}]: ")), 1, "{drawing:?}");
        }
    }
}

/// The names of the channels, once the network is at rest. Its picture must have the same.
fn channel_names(process: kpn_runtime::Process) -> Vec<String> {
    let rig = SETUPS[0].build();
    let network = rig.spawn(process);
    let picture = at_rest(&rig, &network, &[]).dot();
    let mut names: Vec<_> = network.stats().channels.into_iter().map(|row| row.name).collect();
    assert!(names.iter().all(|name| picture.contains(&format!(" {name}: "))), "{picture}");
    names.sort();
    names
}

#[test]
fn a_channel_keeps_the_name_of_the_users_parameter() {
    let (_tx, squares, _rx) = between(1, Squares);
    let expected = ["jobs[0]", "jobs[1]", "numbers", "results[0]", "results[1]", "squares"];
    assert_eq!(channel_names(squares), expected);
    let ((_tx, u), (a, _a), (b, _b)) = (channel(1), channel(1), channel(1));
    assert_eq!(channel_names(Copies(u, vec![a, b])), ["copies[0]", "copies[1]", "words"]);
}

#[test]
fn a_bundle_of_two_has_its_documented_name() {
    for process in [Duplicate::<u8>, Split] {
        let ((_tx, u), (a, _a), (b, _b)) = (channel(1), channel(1), channel(1));
        assert_eq!(channel_names(process(u, vec![a, b])), ["u", "vs[0]", "vs[1]"]);
    }
    for process in [Join::<u8>, Concat] {
        let ((v, _rx), (_a, a), (_b, b)) = (channel(1), channel(1), channel(1));
        assert_eq!(channel_names(process(vec![a, b], v)), ["us[0]", "us[1]", "v"]);
    }
}

#[test]
fn a_fill_above_the_capacity_is_explained() {
    let rig = SETUPS[0].build();
    let (processes, _rx) = piped(8, |v| Source(0.., v), |u, v| Map(|x: i64| x, u, v));
    let network = rig.spawn(processes);
    let picture = at_rest(&rig, &network, &["full"]);
    for text in [picture.dot(), picture.mermaid()] {
        assert_eq!(text.matches("capacity at least 8").count(), 2, "{text}");
        assert!(text.contains(" tokens, full") && !text.contains("/8"), "{text}");
    }
    assert!(network.stats().to_string().contains("note: a capacity is a lower bound"));
}
