//! Freezes threads at every named point of the runtime's source, in programs that reach it.
//!
//! `KPN_POINT` narrows the tests to the points that start so, and `KPN_REPEATS` multiplies the cases.
#![cfg(all(kpn_freeze, target_os = "linux"))]

mod regressions;
mod trap;

use kpn_freezing::programs::{self, Program};
use kpn_freezing::{Case, Stage};
use kpn_runtime::Status;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use trap::{DICE, Fate, Trap};

/// For each point, the programs that reach it and about how often.
type Survey = BTreeMap<&'static str, Vec<(Program, u64)>>;

/// How many cases each point gets in each test, each with other programs and visits.
const CASES: u64 = if cfg!(kpn_sanitize) { 1 } else { 3 };

static SURVEY: LazyLock<Survey> = LazyLock::new(survey);

fn points_in(directory: &Path, points: &mut Vec<String>) {
    for path in std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            points_in(&path, points);
        } else {
            let text = std::fs::read_to_string(path).unwrap();
            let uses = text.split("freeze_point!(").skip(1);
            points.extend(uses.map(|rest| rest.split('"').nth(1).unwrap().to_owned()));
        }
    }
}

/// Runs the programs until workers have reached every point that the source names.
fn survey() -> Survey {
    let mut points = Vec::new();
    points_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../../kpn-runtime/src"), &mut points);
    let mut missed = BTreeSet::from_iter(points.iter().map(String::as_str));
    assert!(points.len() > 50 && missed.len() == points.len(), "each point has a name of its own");

    missed.retain(|point| !(cfg!(kpn_sanitize) && point.starts_with("pool")));

    let (case, trap, stage) = (Case::begin("the survey"), Trap::survey(), Stage::new(3, None));
    let mut totals = BTreeMap::<_, BTreeMap<_, u64>>::new();
    let mut rounds = 0;
    while rounds < 3 || rounds < 100 && !missed.is_empty() {
        rounds += 1;
        for (index, (_, run)) in programs::ALL.iter().enumerate() {
            trap.aim(1, true);
            run(&stage);
            for (point, visits) in trap.take_visits() {
                missed.remove(point);
                *totals.entry(point).or_default().entry(index).or_default() += visits;
            }
        }
    }
    trap.open();
    drop(stage);
    case.end();
    assert!(missed.is_empty(), "no worker reached {missed:?}");
    let average = |(index, total): (usize, u64)| (programs::ALL[index], total / rounds);
    totals.into_iter().map(|(point, all)| (point, all.into_iter().map(average).collect())).collect()
}

#[derive(Clone, Copy, Debug)]
struct Plan {
    fate: Fate,
    workers: usize,
    /// How many threads are caught.
    quota: u64,
}

/// One of the programs that reach the point, with the odds that catch a visit in the midst of it.
fn choose(point: &str) -> (Program, u64) {
    let reaching = &SURVEY[point];
    let (program, visits) = reaching[DICE.roll(reaching.len() as u64) as usize];
    (program, visits / 2)
}

/// Whether only a stall leads to the point.
fn is_after_a_stall(point: &str) -> bool {
    ["watch", "block: sealing", "checkpoint: before taking over", "writer: before sealing"]
        .iter()
        .any(|start| point.starts_with(start))
}

/// Runs programs until the quota has been caught, and then one more. A point that is not reached so
/// often meets the time limit.
fn play(point: &'static str, trap: &Trap, stage: &Stage, has_workers: bool) {
    for round in 0.. {
        let (was_full, ((name, run), odds)) = (trap.is_full(), choose(point));
        // A runtime is rescued only by threads that run its processes, and there the host does not.
        if name == "two runtimes" && !has_workers {
            continue;
        }
        Case::step(name);
        trap.aim(odds >> (round / 2).min(63), !was_full && is_after_a_stall(point));
        run(stage);
        if was_full {
            return;
        }
    }
}

fn at_every_point(plan: Plan) {
    let repeats = std::env::var("KPN_REPEATS").map_or(1, |text| text.parse().unwrap());
    let chosen = std::env::var("KPN_POINT").unwrap_or_default();
    for &point in SURVEY.keys().filter(|point| point.starts_with(&chosen)) {
        for _ in 0..CASES * repeats {
            // Under chaos, no slice takes the fast path.
            let needs_team = point.starts_with("fast path") || point == "watch: freeing a member";
            let chaos = (DICE.roll(3) == 0 && !needs_team).then(|| DICE.roll(1000));
            let case = Case::begin(format!("at `{point}`, {plan:?}, chaos {chaos:?}"));
            let trap = Trap::set(point, plan.fate, plan.quota);
            // The runtime is dropped while its workers are still frozen.
            play(point, &trap, &Stage::new(plan.workers, chaos), true);
            trap.open();
            case.end();
        }
    }
}

#[test]
fn one_of_two_workers_frozen_for_ever() {
    at_every_point(Plan { fate: Fate::ForEver, workers: 2, quota: 1 });
}

#[test]
fn workers_released_late() {
    at_every_point(Plan { fate: Fate::Late, workers: 3, quota: 2 });
}

#[test]
fn a_worker_released_late_and_frozen_again() {
    at_every_point(Plan { fate: Fate::Twice, workers: 2, quota: 1 });
}

#[test]
fn all_workers_but_one_frozen() {
    at_every_point(Plan { fate: Fate::ForEver, workers: 4, quota: 3 });
}

/// There are no workers, so the host's own calls must make up for the frozen thread.
#[test]
fn a_polling_thread_frozen_for_ever() {
    // A polling thread never sleeps, and what it finds first depends on the host.
    let is_its_own = |point: &&&str| {
        ["worker", "process", "checkpoint", "exit", "wake", "writer", "reader"]
            .contains(&point.split(':').next().unwrap())
    };
    for &point in SURVEY.keys().filter(is_its_own).filter(|point| !is_after_a_stall(point)) {
        let case = Case::begin(format!("at `{point}`, a polling thread"));
        let (trap, stage) = (Trap::set(point, Fate::ForEver, 1), Stage::polled());
        let is_over = AtomicBool::new(false);
        let poll = || {
            while !is_over.load(SeqCst) {
                if stage.latest().is_none_or(|network| network.poll() != Status::Progress) {
                    std::thread::yield_now();
                }
            }
        };
        std::thread::scope(|scope| {
            std::thread::Builder::new()
                .name("kpn poller".into())
                .spawn_scoped(scope, poll)
                .unwrap();
            let played = scope.spawn(|| play(point, &trap, &stage, false)).join();
            is_over.store(true, SeqCst);
            trap.open();
            played.unwrap();
        });
        drop(stage);
        case.end();
    }
}
