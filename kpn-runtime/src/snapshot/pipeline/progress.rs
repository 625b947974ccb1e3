//! Tells the user's closure how far a durable pipeline has come.

use super::marker::Boundary;
use crate::Error;
use crate::pipeline::chain::Chain;
use crate::pipeline::policy::WATCH_PERIOD;
use crate::pipeline::step::{Fault, StepName};
use std::fmt;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How far a [`DurablePipeline`](crate::DurablePipeline) has read its source.
///
/// It displays as one line, such as `1,250,000 items, 42%, 310,000 a second, 5 s left`. The rate and
/// the time left go by this run alone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The items that have been drawn from the source, since the job's first run began.
    pub items: u64,
    /// The share of the source that those are, from 0 to 1, if it knows.
    pub fraction: Option<f64>,
    /// The same two, when this run began.
    first_items: u64,
    first_fraction: f64,
    elapsed: Duration,
}

impl Progress {
    fn seconds_left(&self) -> Option<f64> {
        let fraction = self.fraction?;
        let gained = fraction - self.first_fraction;
        (gained > 0.0).then(|| self.elapsed.as_secs_f64() * (1.0 - fraction) / gained)
    }
}

/// The number, with a comma between its thousands.
fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = if self.items == 1 { "item" } else { "items" };
        let mut parts = vec![format!("{} {noun}", grouped(self.items))];
        // Rounded down, so that 100% means all.
        parts.extend(self.fraction.map(|fraction| format!("{}%", (100.0 * fraction).floor())));
        let drawn = self.items.saturating_sub(self.first_items);
        let rate = drawn as f64 / self.elapsed.as_secs_f64().max(f64::EPSILON);
        parts.push(match rate {
            ..10.0 => format!("{rate:.2} a second"),
            _ => format!("{} a second", grouped(rate.round() as u64)),
        });
        parts.extend(self.seconds_left().map(|seconds| match seconds.ceil() as u64 {
            seconds @ ..60 => format!("{seconds} s left"),
            seconds @ ..3600 => format!("{} min {} s left", seconds / 60, seconds % 60),
            seconds => format!("{} h {} min left", seconds / 3600, seconds / 60 % 60),
        }));
        formatter.pad(&parts.join(", "))
    }
}

/// A closure that is to be told, and how often.
pub(super) struct Reporter<'a> {
    pub(super) name: StepName,
    pub(super) every: Duration,
    pub(super) tell: Box<dyn FnMut(&Progress) + Send + 'a>,
}

/// Measures one run.
pub(super) struct Odometer {
    began: Instant,
    first_items: u64,
    first_fraction: f64,
}

/// The source's fraction, made safe to show. A user's source may give a NaN, or more than 1.
fn fraction_at(boundary: &Boundary) -> Option<f64> {
    boundary.fraction.filter(|it| !it.is_nan()).map(|it| it.clamp(0.0, 1.0))
}

impl Odometer {
    pub(super) fn new(start: &Boundary) -> Self {
        let first_fraction = fraction_at(start).unwrap_or(0.0);
        Odometer { began: Instant::now(), first_items: start.items, first_fraction }
    }

    pub(super) fn read(&self, chain: &Chain<'_>) -> Progress {
        let Odometer { began, first_items, first_fraction } = *self;
        let (items, boundary) = chain.with_conveyor(|conveyor| conveyor.drawn());
        let fraction = boundary.as_deref().and_then(fraction_at);
        Progress { items, fraction, first_items, first_fraction, elapsed: began.elapsed() }
    }
}

impl Reporter<'_> {
    pub(super) fn report(&mut self, progress: &Progress) -> Result<(), Error> {
        let told = Fault::catch(|| {
            (self.tell)(progress);
            Ok(())
        });
        told.map_err(|fault| fault.blaming(self.name.title()))
    }

    /// Reports at its interval, until the sender of `running` is dropped.
    pub(super) fn serve(
        &mut self,
        chain: &Chain<'_>,
        odometer: &Odometer,
        running: Receiver<()>,
    ) -> Result<(), Error> {
        // Each report takes the chain's lock, so none comes more often than the watcher's looks.
        let every = self.every.max(Duration::from_nanos(WATCH_PERIOD));
        while running.recv_timeout(every) == Err(RecvTimeoutError::Timeout) {
            self.report(&odometer.read(chain))?;
        }
        Ok(())
    }
}
