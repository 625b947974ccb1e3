//! Which thread takes which turn, and which is woken.
//!
//! Each thread that may work on a chain has a *lane*. There are four sorts.
//!
//! - The *reader* takes the deliveries. While no other thread comes, it also carries the oldest item,
//!   one at a time, so that it never blocks on a later item while an earlier one is on its way. A
//!   short pipeline is over before any other thread is called.
//! - A *worker* of the runtime takes any turn but those of an iterator that may well block.
//! - A *drawer* is a thread that only draws from such iterators. There is a lane for each iterator.
//! - The *stand-in* is a thread that does a worker's part, when one has blocked in an iterator after
//!   all, or when the runtime has none to spare.
//!
//! No wake-up is lost, since a lane goes idle only under the chain's lock, having found no turn, and
//! whoever changes the conveyor calls [`Roster::wanted`] under that lock. A lane that is called may
//! never come, which the watcher makes up for with [`Roster::relieve`].

use super::conveyor::{Conveyor, Opening};
use super::policy::{DELIVERY_PERIOD, TURN_TIME, WORKER_PATIENCE};
use super::stage::{Blocking, Stage, StageKind};
use crate::sync::clock::Nanos;
use crate::sync::thread::cores;
use std::ops::Range;

pub(super) const READER: usize = 0;

/// The lanes to wake: at most one of each sort.
pub(super) type Wanted = [Option<usize>; 4];

#[derive(Clone, Copy, PartialEq, Eq)]
enum LaneState {
    Idle,
    /// It has been woken, or has let other processes go first, and will come for a turn.
    Called,
    /// In a turn that does not draw from an iterator, or delivering.
    Carrying,
    Drawing,
    /// The same two, once the thread has been found blocked in that turn.
    BlockedCarrying,
    BlockedDrawing,
}

use LaneState::{BlockedCarrying, BlockedDrawing, Called, Carrying, Drawing, Idle};

/// How a chain's threads may be used.
#[derive(Clone, Copy)]
pub(super) struct Staffing {
    pub(super) workers: usize,
    /// Whether the reader starts alone, and may draw from iterators. One that must notice a
    /// cancellation cannot.
    pub(super) reader_starts: bool,
    /// Whether it may run steps at all. Its stack may be smaller than the one that they were given.
    pub(super) reader_may_carry: bool,
    /// Whether an iterator that has been prompt is left to the workers.
    pub(super) workers_draw: bool,
}

impl Staffing {
    /// They are numbered in this order: the reader, the workers, the stand-in and the drawers.
    pub(super) fn lanes(self, stages: &[Stage<'_>]) -> usize {
        self.stand_in() + 1 + stages.iter().filter(|stage| stage.may_block()).count()
    }

    pub(super) fn worker_lanes(self) -> Range<usize> {
        1..self.stand_in()
    }

    fn stand_in(self) -> usize {
        1 + self.workers
    }
}

pub(super) struct Roster {
    staffing: Staffing,
    lanes: Vec<LaneState>,
    /// Until this time the reader works alone. It is 0 once that is over.
    alone_until: Nanos,
    /// When the stand-in is called, if the reader is still alone by then.
    relief_at: Nanos,
    /// Whether the reader carries items, which it does until another thread has a turn.
    reader_carries: bool,
    reader_idle_since: Nanos,
    /// Whether the oldest items have waited in vain for a worker, and none has come since.
    lacks_workers: bool,
}

impl Roster {
    pub(super) fn new(staffing: Staffing, stages: &[Stage<'_>], now: Nanos) -> Self {
        let mut lanes = vec![Idle; staffing.lanes(stages)];
        lanes[READER] = Called;
        Roster {
            staffing,
            lanes,
            alone_until: if staffing.reader_starts { now + TURN_TIME } else { 0 },
            relief_at: Nanos::MAX,
            reader_carries: staffing.reader_starts,
            reader_idle_since: now,
            lacks_workers: false,
        }
    }

    fn workers(&self) -> &[LaneState] {
        &self.lanes[self.staffing.worker_lanes()]
    }

    /// Whether the workers that are computing leave a core free.
    fn has_free_core(&self) -> bool {
        self.workers().iter().filter(|it| matches!(it, Carrying | Drawing)).count() < cores()
    }

    /// The workers that are using a core, or are about to.
    fn active_workers(&self) -> usize {
        self.workers().iter().filter(|it| matches!(it, Called | Carrying | Drawing)).count()
    }

    /// A reader that spins on a core which a worker needs can leave two workers sharing another for
    /// a long time, since the system sees both cores busy.
    pub(super) fn may_reader_spin(&self) -> bool {
        self.staffing.workers < cores() || self.active_workers() + 1 < cores()
    }

    /// Finds the lane a turn, or else makes it idle.
    pub(super) fn assign(
        &mut self,
        lane: usize,
        conveyor: &Conveyor<'_>,
        now: Nanos,
    ) -> Option<Opening> {
        self.lanes[lane] = Idle;
        let Some(opening) = self.opening_for(lane, conveyor) else {
            if lane == READER {
                self.reader_idle_since = now;
            }
            return None;
        };
        self.lanes[lane] = if conveyor.stages[opening.at].may_block() { Drawing } else { Carrying };
        self.reader_carries &= lane == READER;
        let is_workers_part = lane == READER && self.staffing.workers == 0
            || self.staffing.worker_lanes().contains(&lane);
        self.lacks_workers &= !is_workers_part;
        Some(opening)
    }

    fn opening_for(&self, lane: usize, conveyor: &Conveyor<'_>) -> Option<Opening> {
        let Staffing { workers, workers_draw, .. } = self.staffing;
        let needs_drawer = |at: usize| match conveyor.stages[at].kind {
            StageKind::Expanding(Blocking::Perhaps) => {
                !(workers_draw && workers > 0 && conveyor.is_prompt(at))
            }
            kind => kind == StageKind::Expanding(Blocking::Often),
        };
        if lane == READER {
            self.readers_opening(conveyor)
        } else if lane <= workers {
            // More threads than cores would only take turns at them, unless they wait in closures.
            let has_free_core = self.has_free_core();
            conveyor.opening(lane, |at| {
                !needs_drawer(at) && (has_free_core || conveyor.often_waits(at))
            })
        } else if lane == self.staffing.stand_in() {
            let is_only_worker = workers == 0 && !self.staffing.reader_starts;
            let is_needed =
                is_only_worker || self.lacks_workers || self.workers().contains(&BlockedDrawing);
            is_needed.then(|| conveyor.opening(lane, |at| !needs_drawer(at)))?
        } else if (0..conveyor.stages.len()).any(needs_drawer) {
            conveyor.opening(lane, needs_drawer)
        } else {
            None
        }
    }

    fn readers_opening(&self, conveyor: &Conveyor<'_>) -> Option<Opening> {
        let Staffing { workers, reader_starts, .. } = self.staffing;
        let is_only_worker = workers == 0 && reader_starts;
        let opening =
            (self.reader_carries || is_only_worker).then(|| conveyor.first_opening())??;
        let may_draw = reader_starts && self.reader_carries;
        (may_draw || !conveyor.stages[opening.at].may_block()).then(|| opening.with_one_item())
    }

    pub(super) fn note_delivery(&mut self) {
        self.lanes[READER] = Carrying;
    }

    /// Says that the lane will be back for a turn without being woken.
    pub(super) fn note_break(&mut self, lane: usize) {
        self.lanes[lane] = Called;
    }

    /// Whether it would change anything to know that the lane is blocked.
    pub(super) fn is_worth_a_look(&self, lane: usize) -> bool {
        self.lanes[lane] == Drawing
            || self.lanes[lane] == Carrying && self.staffing.workers > cores()
    }

    pub(super) fn note_blocked(&mut self, lane: usize) {
        self.lanes[lane] =
            if self.lanes[lane] == Drawing { BlockedDrawing } else { BlockedCarrying };
    }

    /// The lanes that have a turn to take, and count as called from now on. Each that comes calls
    /// the next of its sort.
    pub(super) fn wanted(&mut self, conveyor: &Conveyor<'_>, now: Nanos) -> Wanted {
        let is_delivery_due = || {
            self.active_workers() < cores()
                || conveyor.is_delivery_urgent()
                || now >= self.reader_idle_since + DELIVERY_PERIOD
        };
        let wants_reader = self.lanes[READER] == Idle
            && (conveyor.has_delivery() && is_delivery_due()
                || self.readers_opening(conveyor).is_some());
        let mut wanted = [wants_reader.then_some(READER), None, None, None];
        if now >= self.alone_until {
            if self.alone_until > 0 {
                (self.alone_until, self.relief_at) = (0, now + WORKER_PATIENCE);
            } else if now >= self.relief_at {
                // The workers may all be busy, as they are if this pipeline runs inside another.
                self.lacks_workers |= self.reader_carries && self.staffing.workers > 0;
                self.relief_at = Nanos::MAX;
            }
            let next = |lanes: Range<usize>| {
                let states = &self.lanes[lanes.clone()];
                let idle = states
                    .iter()
                    .position(|it| *it == Idle)
                    .filter(|_| !states.contains(&Called))?;
                self.opening_for(lanes.start + idle, conveyor).map(|_| lanes.start + idle)
            };
            let stand_in = self.staffing.stand_in();
            let sorts = [1..stand_in, stand_in..stand_in + 1, stand_in + 1..self.lanes.len()];
            wanted[1..].copy_from_slice(&sorts.map(next));
        }
        wanted.into_iter().flatten().for_each(|lane| self.lanes[lane] = Called);
        wanted
    }

    /// Lets other threads do the workers' part, since the oldest items have waited for one in vain.
    pub(super) fn relieve(&mut self) {
        // The stand-in comes first, since it carries whole batches.
        self.reader_carries |= self.lacks_workers && self.staffing.reader_may_carry;
        self.lacks_workers = true;
    }
}
