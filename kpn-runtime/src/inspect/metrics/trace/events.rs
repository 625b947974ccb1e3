//! One thread's events, in a bounded ring that the trace writer empties. Neither waits for the
//! other: a full ring drops the event, and counts it.

use crate::inspect::metrics::key_index::{KeyIndex, address_of};
use crate::memory::AtomicStack;
use crate::process::{Info, Place};
use crate::sync::clock::Nanos;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The process that an event is about.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub(crate) info: &'static Info,
    pub(crate) place: Option<Place>,
    pub(crate) lane: Option<u32>,
    pub(crate) network: u32,
    pub(crate) number: u32,
}

#[derive(Clone, Copy)]
pub(crate) enum Event {
    Run(Subject),
    Takeover(Subject),
    /// Slices that were too short to time one by one.
    Burst {
        runs: u32,
    },
    Steal,
    Park,
}

// The low bits of an entry's first word say what happened. For an event with a subject, the rest of
// the low half is the index of its key, and the high half is its lane.
const KIND_BITS: u32 = 3;
const BURST: u64 = 0;
const STEAL: u64 = 1;
const PARK: u64 = 2;
const RUN: u64 = 3;
const TAKEOVER: u64 = 4;
const NO_LANE: u32 = u32::MAX;

/// A definition, and for a library process the place where it was called.
type SubjectKey = (&'static Info, Option<Place>);

struct Ring {
    /// What happened, its detail, its start and its length.
    entries: Box<[[AtomicU64; 4]]>,
    /// The release in `log` pairs with the acquire in `drain`, so the reader sees whole entries.
    written: AtomicU64,
    /// The release in `drain` pairs with the acquire in `log`, so no entry is overwritten unread.
    read: AtomicU64,
    dropped: AtomicU64,
    /// Each key with its index, pushed before the first entry that gives that index. An entry holds
    /// only integers, and so cannot carry the references itself.
    introduced: AtomicStack<(usize, SubjectKey)>,
}

impl Ring {
    fn entry(&self, position: u64) -> &[AtomicU64; 4] {
        &self.entries[position as usize & (self.entries.len() - 1)]
    }
}

pub(super) struct EventWriter {
    ring: Arc<Ring>,
    known: KeyIndex,
}

pub(super) struct EventReader {
    ring: Arc<Ring>,
    /// The keys that have been introduced, by their indices.
    known: Vec<Option<SubjectKey>>,
}

pub(super) fn ring(capacity: usize) -> (EventWriter, EventReader) {
    let entries = (0..capacity.next_power_of_two()).map(|_| Default::default()).collect();
    let (written, read, dropped, introduced) = Default::default();
    let ring = Arc::new(Ring { entries, written, read, dropped, introduced });
    (
        EventWriter { ring: ring.clone(), known: KeyIndex::default() },
        EventReader { ring, known: Vec::new() },
    )
}

impl EventWriter {
    pub(super) fn log(&mut self, event: Event, start: Nanos, length: Nanos) {
        let ring = &*self.ring;
        let written = ring.written.load(Relaxed);
        if written - ring.read.load(Acquire) == ring.entries.len() as u64 {
            ring.dropped.fetch_add(1, Relaxed);
            return;
        }
        let mut about = |Subject { info, place, lane, network, number }, kind| {
            let count = self.known.count();
            let index = self.known.number([address_of(Some(info)), address_of(place), 0]);
            if index == count {
                ring.introduced.push((index, (info, place)));
            }
            let what =
                u64::from(lane.unwrap_or(NO_LANE)) << 32 | (index as u64) << KIND_BITS | kind;
            let detail = u64::from(network) << 32 | u64::from(number);
            (what, detail)
        };
        let (what, detail) = match event {
            Event::Run(subject) => about(subject, RUN),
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

    /// Whether the trace writer has let go of the ring, because its trace has ended.
    pub(super) fn is_unread(&self) -> bool {
        Arc::strong_count(&self.ring) == 1
    }
}

impl EventReader {
    /// Whether its thread has left, so that the next [`drain`](Self::drain) is the last.
    pub(super) fn is_over(&mut self) -> bool {
        Arc::get_mut(&mut self.ring).is_some()
    }

    /// Takes the events, with their starts and lengths, and returns how many were dropped.
    pub(super) fn drain(&mut self, mut each: impl FnMut(Event, Nanos, Nanos)) -> u64 {
        let ring = &*self.ring;
        let written = ring.written.load(Acquire);
        ring.introduced.drain(|(index, key)| {
            self.known.resize(self.known.len().max(index + 1), None);
            self.known[index] = Some(key);
        });
        for position in ring.read.load(Relaxed)..written {
            let [what, detail, start, length] =
                ring.entry(position).each_ref().map(|word| word.load(Relaxed));
            let subject = || {
                let index = (what as u32 >> KIND_BITS) as usize;
                let (info, place) = self.known[index].expect("a key comes before its entries");
                let lane = Some((what >> 32) as u32).filter(|&lane| lane != NO_LANE);
                Subject { info, place, lane, network: (detail >> 32) as u32, number: detail as u32 }
            };
            let event = match what % (1 << KIND_BITS) {
                BURST => Event::Burst { runs: detail as u32 },
                STEAL => Event::Steal,
                PARK => Event::Park,
                TAKEOVER => Event::Takeover(subject()),
                _ => Event::Run(subject()),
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
        let (mut event_writer, mut reader) = ring(4);
        for (events, kept) in [(0..3, 0..3), (3..10, 3..7), (10..12, 10..12)] {
            events.clone().for_each(|start| event_writer.log(Event::Park, start, 1));
            let mut starts = Vec::new();
            let dropped = reader.drain(|_, start, _| starts.push(start));
            assert_eq!(dropped, events.end - kept.end);
            assert!(starts.into_iter().eq(kept));
        }
    }
}
