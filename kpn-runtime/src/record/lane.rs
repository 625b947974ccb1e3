//! One thread's events, in a bounded ring that the scribe empties. Neither waits for the other: a
//! full ring drops the event, and counts it.

use crate::process::Info;
use crate::reclaim::Pile;
use crate::sync::clock::Nanos;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The process that an event is about.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub(crate) info: &'static Info,
    pub(crate) network: u32,
    pub(crate) number: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Event {
    Run(Subject),
    Takeover(Subject),
    /// Slices that were too short to time one by one.
    Burst {
        runs: u32,
    },
    Steal,
    Park,
}

// The first word of an entry, where it is not the address of an `Info`.
const BURST: u64 = 0;
const STEAL: u64 = 2;
const PARK: u64 = 4;
/// Added to the address.
const TAKEOVER: u64 = 1;

fn address(info: &'static Info) -> u64 {
    std::ptr::from_ref(info).addr() as u64
}

struct Ring {
    /// What happened, its detail, its start and its length.
    entries: Box<[[AtomicU64; 4]]>,
    /// Each count is released by its one writer, after the entries that it covers are done with.
    written: AtomicU64,
    read: AtomicU64,
    dropped: AtomicU64,
    /// Each definition, before the first entry that gives its address.
    introduced: Pile<&'static Info>,
}

impl Ring {
    fn entry(&self, position: u64) -> &[AtomicU64; 4] {
        &self.entries[position as usize & (self.entries.len() - 1)]
    }
}

pub(super) struct Logger {
    ring: Arc<Ring>,
    known: HashSet<u64>,
}

pub(super) struct Lane {
    ring: Arc<Ring>,
    known: HashMap<u64, &'static Info>,
}

pub(super) fn lane(capacity: usize) -> (Logger, Lane) {
    let entries = (0..capacity.next_power_of_two()).map(|_| Default::default()).collect();
    let (written, read, dropped, introduced) = Default::default();
    let ring = Arc::new(Ring { entries, written, read, dropped, introduced });
    (Logger { ring: ring.clone(), known: HashSet::new() }, Lane { ring, known: HashMap::new() })
}

impl Logger {
    pub(super) fn log(&mut self, event: Event, start: Nanos, length: Nanos) {
        let ring = &*self.ring;
        let written = ring.written.load(Relaxed);
        if written - ring.read.load(Acquire) == ring.entries.len() as u64 {
            ring.dropped.fetch_add(1, Relaxed);
            return;
        }
        let mut about = |Subject { info, network, number }, flag| {
            if !self.known.contains(&address(info)) {
                self.known.insert(address(info));
                ring.introduced.push(info);
            }
            (address(info) + flag, u64::from(network) << 32 | u64::from(number))
        };
        let (what, detail) = match event {
            Event::Run(subject) => about(subject, 0),
            Event::Takeover(subject) => about(subject, TAKEOVER),
            Event::Burst { runs } => (BURST, runs.into()),
            Event::Steal => (STEAL, 0),
            Event::Park => (PARK, 0),
        };
        for (word, value) in ring.entry(written).iter().zip([what, detail, start, length]) {
            word.store(value, Relaxed);
        }
        ring.written.store(written + 1, Release);
    }

    pub(super) fn is_unread(&self) -> bool {
        Arc::strong_count(&self.ring) == 1
    }
}

impl Lane {
    /// Whether its thread has left, so that the next [`drain`](Self::drain) is the last.
    pub(super) fn is_over(&mut self) -> bool {
        Arc::get_mut(&mut self.ring).is_some()
    }

    /// Takes the events, with their starts and lengths, and returns how many were dropped.
    pub(super) fn drain(&mut self, mut each: impl FnMut(Event, Nanos, Nanos)) -> u64 {
        let ring = &*self.ring;
        let written = ring.written.load(Acquire);
        ring.introduced.drain(|info| self.known.extend([(address(info), info)]));
        for position in ring.read.load(Relaxed)..written {
            let [what, detail, start, length] =
                ring.entry(position).each_ref().map(|word| word.load(Relaxed));
            let subject = |address| Subject {
                info: self.known[&address],
                network: (detail >> 32) as u32,
                number: detail as u32,
            };
            let event = match what {
                BURST => Event::Burst { runs: detail as u32 },
                STEAL => Event::Steal,
                PARK => Event::Park,
                _ if what & TAKEOVER != 0 => Event::Takeover(subject(what - TAKEOVER)),
                _ => Event::Run(subject(what)),
            };
            each(event, start, length);
        }
        ring.read.store(written, Release);
        ring.dropped.swap(0, Relaxed)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_full_ring_counts_what_it_drops_and_then_goes_on() {
        let (mut logger, mut lane) = lane(4);
        for (events, kept) in [(0..3, 0..3), (3..10, 3..7), (10..12, 10..12)] {
            events.clone().for_each(|start| logger.log(Event::Park, start, 1));
            let mut starts = Vec::new();
            let dropped = lane.drain(|_, start, _| starts.push(start));
            assert_eq!(dropped, events.end - kept.end);
            assert!(starts.into_iter().eq(kept));
        }
    }
}
