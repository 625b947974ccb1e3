//! Which thread takes which turn, and which is woken.
//!
//! The threads that may work on a chain are the *members* of its crew, and go by their numbers. There
//! are four sorts.
//!
//! - The *reader* takes the deliveries. Until another thread comes, it also runs the steps, so a short
//!   pipeline is over before any other thread is called. It takes only the oldest item, alone: if it
//!   blocked on a later one, nobody could deliver the earlier.
//! - A *worker* of the runtime takes any turn but those of an iterator that is expected to block.
//! - A *drawer* is a thread that only draws from such iterators. There is one for each iterator.
//! - The *stand-in* is a thread that does a worker's part, when one has blocked in an iterator after
//!   all, or when the runtime has none to spare.
//!
//! No wake-up is lost, since a member goes idle only under the chain's lock, having found no turn, and
//! whoever changes the conveyor calls [`Roster::wanted`] under that lock. A worker that is called may
//! be busy elsewhere and never come. The watcher notices that, and calls [`Roster::relieve`].

use super::conveyor::Conveyor;
use super::conveyor::choice::Opening;
use super::policy::{LONG_WAIT, TURN_TIME};
use super::stage::{Blocking, Stage, StageKind};
use crate::sync::clock::Nanos;
use crate::sync::thread::cores;
use std::ops::Range;

pub(super) const READER: usize = 0;

/// The members to wake: at most one of each sort.
pub(super) type Wanted = [Option<usize>; 4];

#[derive(Clone, Copy, PartialEq, Eq)]
enum MemberState {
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

use MemberState::{BlockedCarrying, BlockedDrawing, Called, Carrying, Drawing, Idle};

/// How a chain's threads may be used.
#[derive(Clone, Copy)]
pub(super) struct Staffing {
    pub(super) workers: usize,
    /// Whether the reader starts alone, and may draw from iterators. A reader that must notice a
    /// cancellation or an alarm does not, since it could be stuck in an iterator by then.
    pub(super) reader_starts: bool,
    /// Whether it may run steps at all. Its stack may be smaller than the one that they were given.
    pub(super) reader_may_carry: bool,
    /// Whether an iterator that has been prompt is left to the workers.
    pub(super) workers_draw: bool,
}

impl Staffing {
    /// They are numbered in this order: the reader, the workers, the stand-in and the drawers.
    pub(super) fn members(self, stages: &[Stage<'_>]) -> usize {
        self.stand_in() + 1 + stages.iter().filter(|stage| stage.may_block()).count()
    }

    pub(super) fn worker_members(self) -> Range<usize> {
        1..self.stand_in()
    }

    fn stand_in(self) -> usize {
        1 + self.workers
    }
}

pub(super) struct Roster {
    staffing: Staffing,
    members: Vec<MemberState>,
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
        let mut members = vec![Idle; staffing.members(stages)];
        members[READER] = Called;
        Roster {
            staffing,
            members,
            alone_until: if staffing.reader_starts { now + TURN_TIME } else { 0 },
            relief_at: Nanos::MAX,
            reader_carries: staffing.reader_starts,
            reader_idle_since: now,
            lacks_workers: false,
        }
    }

    fn workers(&self) -> &[MemberState] {
        &self.members[self.staffing.worker_members()]
    }

    /// Whether the workers that are computing leave a core free.
    fn has_free_core(&self) -> bool {
        self.workers().iter().filter(|it| matches!(it, Carrying | Drawing)).count() < cores()
    }

    /// The workers that are using a core, or are about to.
    fn active_workers(&self) -> usize {
        self.workers().iter().filter(|it| matches!(it, Called | Carrying | Drawing)).count()
    }

    /// Whether the reader may spin before it sleeps, which it may only on a core that no worker needs.
    /// Otherwise the system sees every core busy, and leaves two workers sharing one for a long time.
    pub(super) fn may_reader_spin(&self) -> bool {
        self.staffing.workers < cores() || self.active_workers() + 1 < cores()
    }

    /// Finds the member a turn, or else makes it idle.
    pub(super) fn assign(
        &mut self,
        member: usize,
        conveyor: &Conveyor<'_>,
        now: Nanos,
    ) -> Option<Opening> {
        self.members[member] = Idle;
        let Some(opening) = self.opening_for(member, conveyor) else {
            if member == READER {
                self.reader_idle_since = now;
            }
            return None;
        };
        self.members[member] =
            if conveyor.stages[opening.at].may_block() { Drawing } else { Carrying };
        self.reader_carries &= member == READER;
        let is_workers_part = member == READER && self.staffing.workers == 0
            || self.staffing.worker_members().contains(&member);
        self.lacks_workers &= !is_workers_part;
        Some(opening)
    }

    /// The turn that this member would take now, by the rules for its sort.
    fn opening_for(&self, member: usize, conveyor: &Conveyor<'_>) -> Option<Opening> {
        let Staffing { workers, workers_draw, .. } = self.staffing;
        let needs_drawer = |at: usize| match conveyor.stages[at].kind {
            StageKind::Expanding(Blocking::Perhaps) => {
                !(workers_draw && workers > 0 && conveyor.states[at].trust.is_prompt())
            }
            kind => kind == StageKind::Expanding(Blocking::Often),
        };
        if member == READER {
            self.readers_opening(conveyor)
        } else if member <= workers {
            // More threads than cores would only get in each other's way, unless they wait in closures.
            let has_free_core = self.has_free_core();
            conveyor.opening(member, |at| {
                !needs_drawer(at) && (has_free_core || conveyor.states[at].trust.often_waits())
            })
        } else if member == self.staffing.stand_in() {
            let is_only_worker = workers == 0 && !self.staffing.reader_starts;
            let is_needed =
                is_only_worker || self.lacks_workers || self.workers().contains(&BlockedDrawing);
            is_needed.then(|| conveyor.opening(member, |at| !needs_drawer(at)))?
        } else if (0..conveyor.stages.len()).any(needs_drawer) {
            conveyor.opening(member, needs_drawer)
        } else {
            None
        }
    }

    fn readers_opening(&self, conveyor: &Conveyor<'_>) -> Option<Opening> {
        let Staffing { workers, reader_starts, .. } = self.staffing;
        let is_only_worker = workers == 0 && reader_starts;
        if !self.reader_carries && !is_only_worker {
            return None;
        }
        let opening = conveyor.first_opening()?;
        let may_draw = reader_starts && self.reader_carries;
        (may_draw || !conveyor.stages[opening.at].may_block()).then(|| opening.with_one_item())
    }

    pub(super) fn note_delivery(&mut self) {
        self.members[READER] = Carrying;
    }

    /// Says that the member will be back for a turn without being woken.
    pub(super) fn note_break(&mut self, member: usize) {
        self.members[member] = Called;
    }

    /// Whether it would change anything to know that the member is blocked. In an iterator, the
    /// stand-in would be called. In a closure, a worker for which there was no core would be.
    pub(super) fn is_worth_a_look(&self, member: usize) -> bool {
        self.members[member] == Drawing
            || self.members[member] == Carrying && self.staffing.workers > cores()
    }

    pub(super) fn note_blocked(&mut self, member: usize) {
        self.members[member] =
            if self.members[member] == Drawing { BlockedDrawing } else { BlockedCarrying };
    }

    /// The members that have a turn to take, and count as called from now on. Only one of each sort is
    /// called at a time, and it calls the next when it comes.
    pub(super) fn wanted(&mut self, conveyor: &Conveyor<'_>, now: Nanos) -> Wanted {
        let mut wanted = [self.wants_reader(conveyor, now).then_some(READER), None, None, None];
        if now >= self.alone_until {
            self.time_the_workers(now);
            let stand_in = self.staffing.stand_in();
            let sorts = [1..stand_in, stand_in..stand_in + 1, stand_in + 1..self.members.len()];
            wanted[1..].copy_from_slice(&sorts.map(|sort| self.next_to_call(sort, conveyor)));
        }
        wanted.into_iter().flatten().for_each(|member| self.members[member] = Called);
        wanted
    }

    fn wants_reader(&self, conveyor: &Conveyor<'_>, now: Nanos) -> bool {
        // While the workers use every core, deliveries are gathered, to save on wake-ups.
        let is_delivery_due = || {
            self.active_workers() < cores()
                || conveyor.is_delivery_urgent()
                || now >= self.reader_idle_since + LONG_WAIT
        };
        self.members[READER] == Idle
            && (conveyor.has_delivery() && is_delivery_due()
                || self.readers_opening(conveyor).is_some())
    }

    /// Notes when the reader first asks for help, and lets the stand-in come if no worker has in time.
    /// The workers may all be busy, as they are if this pipeline runs inside another.
    fn time_the_workers(&mut self, now: Nanos) {
        if self.alone_until > 0 {
            self.alone_until = 0;
            self.relief_at = now + LONG_WAIT;
        } else if now >= self.relief_at {
            self.lacks_workers |= self.reader_carries && self.staffing.workers > 0;
            self.relief_at = Nanos::MAX;
        }
    }

    /// An idle member of this sort that would find a turn, unless another is on its way already.
    fn next_to_call(&self, sort: Range<usize>, conveyor: &Conveyor<'_>) -> Option<usize> {
        let states = &self.members[sort.clone()];
        if states.contains(&Called) {
            return None;
        }
        let member = sort.start + states.iter().position(|state| *state == Idle)?;
        self.opening_for(member, conveyor).map(|_| member)
    }

    /// Lets other threads do the workers' part, since the oldest items have waited for one in vain.
    pub(super) fn relieve(&mut self) {
        // The stand-in is tried first, since it carries whole batches. The reader helps only if the
        // items are still waiting at the next look.
        self.reader_carries |= self.lacks_workers && self.staffing.reader_may_carry;
        self.lacks_workers = true;
    }
}
