//! A step as the engine sees it: its code, its kind, and what one turn at it is given.

use super::alarm::Alarm;
use super::batch::{Batch, Filler, ItemType};
use super::step::{Fault, StepName};
use crate::Error;
use crate::inspect::StepCounts;
use std::any::Any;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, TryLockError};

/// What a durable pipeline sends along with its batches. The engine does not look inside.
///
/// - A *boundary* comes from the source at the end of a turn, and stays just before the next item.
/// - A *marker* keeps its place among the batches, and gets a turn at each stage that is saved.
pub(crate) type Attachment = Arc<dyn Any + Send + Sync>;

/// Which batches may be in a stage at once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StageKind {
    /// One at a time, in order. It makes at most one item of each.
    Serial,
    /// Any, up to one for each worker. It makes one item of each.
    Parallel,
    /// One for each shard, in order. It makes nothing.
    Sharded,
    /// One at a time, in order. It makes any number of items, and is told how many it may.
    Expanding(Blocking),
    /// The end of the chain, where the items are delivered.
    Last,
}

/// Whether a stage is expected to wait for the outside world.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Blocking {
    Never,
    /// It draws from the user's iterator.
    Perhaps,
    /// It reads the channel out of a `through`.
    Often,
    /// It waits between its turns, and holds no thread meanwhile.
    Aside,
}

/// What does not change about a stage. Most steps are one stage.
pub(crate) struct Stage<'env> {
    pub(crate) name: StepName,
    pub(crate) kind: StageKind,
    pub(crate) output: ItemType<'env>,
    /// Whether it gets a turn at the end of its input.
    pub(crate) sees_end: bool,
    /// See [`Operator::is_saved`].
    pub(crate) is_saved: bool,
    /// For a `take` that must cause no more work than an iterator's would: the items that it needs.
    pub(crate) exact_need: Option<u64>,
    /// Present if it needs turns that no input causes.
    pub(crate) alarm: Option<Arc<Alarm>>,
    /// Its place among all the pipeline's stages, from 1.
    pub(crate) number: u32,
    /// Absent if nobody could ask for the statistics.
    pub(crate) counts: Option<Arc<StepCounts>>,
}

impl Stage<'_> {
    pub(crate) fn expands(&self) -> bool {
        matches!(self.kind, StageKind::Expanding(_))
    }

    pub(crate) fn may_block(&self) -> bool {
        matches!(self.kind, StageKind::Expanding(Blocking::Perhaps | Blocking::Often))
    }
}

/// A stage's code, with the user's closures and whatever it keeps between turns.
pub(crate) trait Operator<'env>: Send + Sync {
    /// Works until the input is empty, the output is full, or it is interrupted. On a failure, the
    /// item at fault is the last that it has taken.
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault>;

    /// Whether snapshots store its state, or for a source, its position.
    fn is_saved(&self) -> bool {
        false
    }

    /// The turn that a saved stage gets, in place of `run`, when a marker has reached it.
    fn record_state(&self, _marker: &Attachment) -> Result<(), Fault> {
        Ok(())
    }
}

/// Each thread that runs it has a reference, so that the last drops it when the pipeline is over.
pub(crate) type SharedOperator<'env> = Arc<Box<dyn Operator<'env> + 'env>>;

/// What a stage says of itself at the end of a turn.
pub(crate) enum TurnEnd {
    /// It needs another turn only for what is left of its input.
    Made,
    /// It has more to give, even with no more input.
    Unfinished,
    /// It can do nothing with the rest of its input, or with the end, until its alarm rings.
    #[cfg_attr(not(feature = "futures"), expect(dead_code, reason = "only futures wait so"))]
    AwaitsAlarm,
    /// Its stream has ended.
    Ended,
}

/// One thread's go at one stage.
pub(crate) struct Turn<'env> {
    pub(crate) input: Batch<'env>,
    pub(crate) output: Filler<'env>,
    /// In place of `output`, for the stage before a sharded one: a batch for each shard.
    pub(crate) shares: Vec<Batch<'env>>,
    /// How the input has ended, in the turns at its end.
    pub(crate) end: Option<Result<(), Error>>,
    /// The items that came before these at the stage's input.
    pub(crate) before: u64,
    pub(crate) shard: usize,
    /// The thread's number in the chain's crew.
    pub(crate) member: usize,
    /// Present in the turn in which a saved stage is to record its state.
    pub(crate) marker: Option<Attachment>,
    /// A saved source may say here where it is at the end of its turn.
    pub(crate) boundary: Option<Attachment>,
}

/// Tells a turn to stop before its next item. Asking costs one load, where the clock would cost
/// more than a cheap item does. It orders nothing: a turn that misses it does one more item.
#[derive(Clone, Copy)]
pub(crate) struct Interrupt<'t> {
    pub(crate) count: &'t AtomicU32,
    /// The count when the turn began.
    pub(crate) seen: u32,
}

impl Interrupt<'_> {
    #[inline(always)]
    pub(crate) fn is_raised(self) -> bool {
        self.count.load(Relaxed) != self.seen
    }
}

/// Takes the state of a stage that has one turn at a time. The lock is therefore always free, and is
/// there only so that this needs no `unsafe`. A stage that has panicked gets no more turns.
pub(crate) fn enter<S>(state: &Mutex<S>) -> MutexGuard<'_, S> {
    match state.try_lock() {
        Ok(state) => state,
        Err(TryLockError::Poisoned(_)) => unreachable!("a stage has a turn after its panic"),
        Err(TryLockError::WouldBlock) => unreachable!("a stage has two turns at once"),
    }
}
