//! How long the stream stands still while a million keys are saved.

use crate::{RUNTIME, scatter};
use kpn_runtime::processes::durable::{ResumableSink, ResumableSource};
use kpn_runtime::{DurablePipeline, TimeWindow};
use serde::{Deserialize, Serialize};
use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

const KEYS: u64 = 1_000_000;
const SNAPSHOTS: usize = 5;

/// For each snapshot of all the keys, the longest wait between two items since the one before.
type Pauses = Mutex<Vec<Duration>>;

/// Gives each key in turn, until there have been enough snapshots.
struct Keys<'p>(u64, &'p Pauses);

impl ResumableSource for Keys<'_> {
    type Item = u64;
    type Position = u64;

    fn read(&mut self) -> io::Result<Option<u64>> {
        self.0 += 1;
        let is_enough = self.0.is_multiple_of(1000) && self.1.lock().unwrap().len() > SNAPSHOTS;
        Ok((!is_enough).then_some(self.0))
    }

    fn position(&mut self) -> io::Result<u64> {
        Ok(self.0)
    }

    fn seek(&mut self, _: u64) -> io::Result<()> {
        unreachable!("the job runs once")
    }
}

struct Stopwatch<'p> {
    items: u64,
    last: Instant,
    longest: Duration,
    pauses: &'p Pauses,
}

impl Stopwatch<'_> {
    fn lap(&mut self) {
        let before = std::mem::replace(&mut self.last, Instant::now());
        self.longest = self.longest.max(self.last - before);
    }
}

impl ResumableSink for Stopwatch<'_> {
    type Item = ();
    type Position = ();

    fn write(&mut self, (): ()) -> io::Result<()> {
        self.items += 1;
        if self.items.is_multiple_of(64) {
            self.lap();
        }
        Ok(())
    }

    fn position(&mut self) -> io::Result<()> {
        self.lap();
        let longest = std::mem::take(&mut self.longest);
        if self.items > KEYS {
            self.pauses.lock().unwrap().push(longest);
        }
        Ok(())
    }

    fn seek(&mut self, (): ()) -> io::Result<()> {
        unreachable!("the job runs once")
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Account {
    orders: u32,
    total: i64,
}

fn user(number: &u64) -> String {
    format!("user-{}", scatter(number % KEYS))
}

fn measure(name: &str, steps: impl Fn(DurablePipeline<'_, u64>) -> DurablePipeline<'_, ()>) {
    let (folder, pauses) = (tempfile::tempdir().unwrap(), Pauses::default());
    let sink =
        Stopwatch { items: 0, last: Instant::now(), longest: Duration::ZERO, pauses: &pauses };
    let job = steps(DurablePipeline::new(Keys(0, &pauses))).on(&RUNTIME);
    job.run_durable(folder.path().join("state"), Duration::from_millis(200), sink).unwrap();
    // The first may include the growth of the table.
    let mut pauses = pauses.into_inner().unwrap()[1..=SNAPSHOTS].to_vec();
    pauses.sort();
    let [median, longest] = [SNAPSHOTS / 2, SNAPSHOTS - 1].map(|it| 1e3 * pauses[it].as_secs_f64());
    println!("| {name} | {median:.0} | {longest:.0} |");
}

pub fn report() {
    println!("| A million string keys | Median pause, ms | Longest, ms |\n|---|--:|--:|");
    measure("scan_by_key, a number each", |keys| {
        keys.scan_by_key(user, || 0_u64, |sum, n| *sum += n)
    });
    measure("scan_by_key, a struct each", |keys| {
        keys.scan_by_key(user, Account::default, |account, n| {
            account.orders += 1;
            account.total += n as i64;
        })
    });
    // No key comes twice, so each item opens one session and closes another.
    measure("sessions, a number each", |keys| {
        let (window, key) = (TimeWindow::session(KEYS as i64), |n: &u64| format!("user-{n}"));
        keys.window_by_key(window, |n| *n as i64, key, || 0_u64, |sum, n| *sum += n).map(drop)
    });
    println!();
}
