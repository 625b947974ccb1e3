//! Taking the measurements.

use crate::heap;
use crate::suite::target::{Measure, Pick};
use crate::suite::{Contender, Role, Sample, Workload};
use std::process::Command;
use std::time::{Duration, Instant};

/// A slow peer stops early, once its runs add up to this much for each round that was asked for.
const SHARE: Duration = Duration::from_millis(150);

/// A peer's worker count is given up when another of its counts is this many times as fast.
const OUTRUN: f64 = 1.5;

pub const WEIGH: &str = "--weigh";

/// A contender's medians over the rounds.
pub struct Row<'a> {
    pub contender: &'a Contender,
    /// Its time in each round.
    rounds: Vec<f64>,
    pub time: f64,
    pub also: Option<(Measure, f64)>,
}

pub struct Results<'a> {
    pub workload: &'a Workload,
    pub rows: Vec<Row<'a>>,
}

impl Results<'_> {
    /// Times are compared round by round, since a machine's speed drifts between rounds.
    pub fn ratio(&self, over: Pick, under: Pick, measure: Measure) -> Option<f64> {
        let (over, figure) = self.best(over, measure)?;
        match (under, measure) {
            (Pick::Nanoseconds(fixed), _) => Some(figure / fixed),
            (_, Measure::Time) => median(
                over.rounds.iter().zip(&self.best(under, measure)?.0.rounds).map(|(a, b)| a / b),
            ),
            _ => Some(figure / self.best(under, measure)?.1),
        }
    }

    fn best(&self, pick: Pick, measure: Measure) -> Option<(&Row<'_>, f64)> {
        let picked = self.rows.iter().filter(|Row { contender, .. }| match pick {
            Pick::One(name, workers) => contender.name == name && contender.workers == workers,
            Pick::Best(names) => names.contains(&contender.name),
            Pick::FastestPeer => contender.role.is_peer(),
            Pick::FastestInOrder => contender.role == Role::Peer,
            Pick::Nanoseconds(_) => false,
        });
        let figures = picked.filter_map(|row| match measure {
            Measure::Time => Some((row, row.time)),
            _ => row.also.filter(|&(taken, _)| taken == measure).map(|(_, figure)| (row, figure)),
        });
        figures.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Every row of kpn, and each peer at its best worker count.
    pub fn shown(&self) -> impl Iterator<Item = &Row<'_>> {
        self.rows.iter().filter(|row| {
            let beats =
                |other: &Row| other.contender.name == row.contender.name && other.time < row.time;
            row.contender.role == Role::Kpn || !self.rows.iter().any(beats)
        })
    }
}

fn median(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len().checked_sub(1)? / 2).copied()
}

fn best(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| sample.nanoseconds).fold(f64::INFINITY, f64::min)
}

/// Whether peer `i` needs no more runs. Each gets two, so that one disturbed run decides nothing.
fn is_settled(i: usize, contenders: &[Contender], samples: &[Vec<Sample>], is_slow: bool) -> bool {
    let outruns = |(other, theirs): (&Contender, &Vec<Sample>)| {
        other.name == contenders[i].name && best(theirs) * OUTRUN < best(&samples[i])
    };
    contenders[i].role.is_peer()
        && samples[i].len() >= 2
        && (is_slow || contenders.iter().zip(samples).any(outruns))
}

pub fn race(workload: &Workload, rounds: usize) -> Results<'_> {
    eprintln!("running {}", workload.name);
    let contenders = &workload.contenders;
    let mut samples: Vec<Vec<Sample>> = contenders.iter().map(|_| Vec::new()).collect();
    let mut spent = vec![Duration::ZERO; contenders.len()];
    for _ in 0..rounds {
        for (i, contender) in contenders.iter().enumerate() {
            if !is_settled(i, contenders, &samples, spent[i] > SHARE * rounds as u32) {
                let start = Instant::now();
                samples[i].push((contender.run)());
                spent[i] += start.elapsed();
            }
        }
    }
    let rows = contenders.iter().zip(samples).map(|(contender, samples)| {
        let time = median(samples.iter().map(|sample| sample.nanoseconds)).unwrap();
        let second = median(samples.iter().filter_map(|sample| Some(sample.also?.1)));
        let also = samples[0].also.map(|(measure, _)| measure).zip(second);
        let memory = |processes| (Measure::Memory, weigh(workload, contender) / processes as f64);
        let rounds = samples.iter().map(|sample| sample.nanoseconds).collect();
        Row { contender, rounds, time, also: also.or_else(|| contender.processes.map(memory)) }
    });
    Results { workload, rows: rows.collect() }
}

/// Peak heap bytes of one run, in a child process, whose pools no earlier run has filled.
fn weigh(workload: &Workload, contender: &Contender) -> f64 {
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args([WEIGH, workload.name, &contender.label()]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().parse().unwrap()
}

pub fn print_weight(contender: &Contender) {
    let meter = heap::Meter::start();
    (contender.run)();
    println!("{}", meter.peak());
}
