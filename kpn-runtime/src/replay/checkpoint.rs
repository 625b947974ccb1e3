//! A replayable process's published state, and how its instances agree on it.
//!
//! One atomic cell points to the process's current *record*:
//!
//! ```text
//! First -> State -> State -> ... -> Final -> (empty)
//!            |        ^
//!            +-> Alias+        at each takeover
//! ```
//!
//! Each instance holds a record, and publishes the next by a compare-and-swap from the one that it
//! holds. An instance that takes over first replaces the current record with an *alias*, a new
//! record that stands for the same state. Every earlier instance then holds a record that is no
//! longer in the cell, so none can publish anything again. A held record stays allocated, so its
//! address cannot come back.
//!
//! The last record is the process's *outcome*, its plan for exiting. Should the thread that
//! published it stall, whoever takes over finds the plan there and finishes it.
//!
//! The first record holds the very state that the process was given. A clone need not equal its
//! original in every way. So the instance that starts the process puts a clone in the record's
//! place, and runs on the original if no other thread is looking at it.

use crate::memory::{CountedCell, PoolArc, PoolVec};
use crate::process::Cells;
use crate::process::machine::PlainBox;
use crate::sync::freeze_point;

/// A state between two steps, with each port's position. It points to no block: the input since
/// then stays in the channels, as the log.
pub(crate) struct Checkpoint {
    pub(super) state: PlainBox,
    pub(super) cells: Cells,
    pub(super) positions: PoolVec<u64>,
}

/// `F` is the type of the outcome. It is `ExitPlan`, except in the models.
enum Record<F> {
    /// No instance has run yet.
    First(Checkpoint),
    State(Checkpoint),
    /// Stands for the record that it points to, which is always a `State`.
    Alias(PoolArc<Record<F>>),
    Final(F),
}

/// An instance's right to publish the next record.
pub(crate) struct HeldRecord<F>(PoolArc<Record<F>>);

impl<F> HeldRecord<F> {
    /// The state to go on from; `None` if the record is an outcome.
    pub(crate) fn checkpoint(&self) -> Option<&Checkpoint> {
        let base = if let Record::Alias(base) = &*self.0 { base } else { &self.0 };
        if let Record::First(it) | Record::State(it) = &**base { Some(it) } else { None }
    }

    pub(super) fn is_first(&self) -> bool {
        matches!(*self.0, Record::First(_))
    }

    pub(super) fn outcome(&self) -> Option<&F> {
        if let Record::Final(outcome) = &*self.0 { Some(outcome) } else { None }
    }
}

/// What an instance finds when it takes a process over.
pub(super) enum Resumption<F> {
    /// Go on from the checkpoint, or carry out the outcome.
    From(HeldRecord<F>),
    /// The outcome has been carried out.
    Settled,
    /// The caller has itself been taken over.
    Late,
}

/// The cell that holds a process's current record.
pub(crate) struct Checkpoints<F>(CountedCell<Record<F>>);

impl<F> Checkpoints<F> {
    pub(crate) fn new(first: Option<Checkpoint>) -> Self {
        Checkpoints(
            first.map_or_else(CountedCell::default, |first| CountedCell::new(Record::First(first))),
        )
    }

    /// The current record, to be looked at. It must not be published from.
    pub(crate) fn peek(&self) -> Option<HeldRecord<F>> {
        self.0.get().map(HeldRecord)
    }

    /// Replaces the first record with `copy`, and returns the new record with the original state.
    /// The original is missing if another thread still refers to the first record. `None` if
    /// another instance has replaced that record already.
    pub(super) fn start(
        &self,
        first: HeldRecord<F>,
        copy: Checkpoint,
    ) -> Option<(HeldRecord<F>, Option<Checkpoint>)> {
        freeze_point!("checkpoint: before starting");
        let published = self.0.replace_with(Some(&first.0), Record::State(copy)).ok()?;
        let held = HeldRecord(published);
        match first.0.try_unwrap() {
            Ok(Record::First(original)) => Some((held, Some(original))),
            _ => Some((held, None)),
        }
    }

    /// Shuts out every earlier instance that has run, by replacing the record that they hold. An
    /// alias does that without a copy of the state.
    pub(super) fn take_over(&self, is_current: impl Fn() -> bool) -> Resumption<F> {
        loop {
            let record = self.0.get();
            // The caller may itself have been taken over, and must not shut out its successor. This
            // is asked after the load, so a caller that has loaded its successor's record is sure
            // to see that it is late.
            if !is_current() {
                return Resumption::Late;
            }
            let Some(record) = record else { return Resumption::Settled };
            let alias = match &*record {
                // Nobody has run from a first record, and nobody publishes after a final one.
                Record::First(_) | Record::Final(_) => return Resumption::From(HeldRecord(record)),
                Record::State(_) => Record::Alias(record.clone()),
                Record::Alias(base) => Record::Alias(base.clone()),
            };
            freeze_point!("checkpoint: before taking over");
            if let Ok(alias) = self.0.replace_with(Some(&record), alias) {
                return Resumption::From(HeldRecord(alias));
            }
        }
    }

    /// Replaces the held record with `record`, which the caller then holds. If the held one is no
    /// longer current, `record` comes back unpublished.
    fn advance(&self, held: &mut HeldRecord<F>, record: Record<F>) -> Result<(), HeldRecord<F>> {
        freeze_point!("checkpoint: before publishing");
        let published = self.0.replace_with(Some(&held.0), record);
        freeze_point!("checkpoint: published");
        held.0 = published.map_err(HeldRecord)?;
        Ok(())
    }

    /// Publishes a checkpoint. Returns `false` if the process has been taken over.
    pub(super) fn publish(&self, held: &mut HeldRecord<F>, checkpoint: Checkpoint) -> bool {
        self.advance(held, Record::State(checkpoint)).is_ok()
    }

    /// Publishes the outcome. If the process has been taken over, the outcome comes back as the
    /// error.
    pub(super) fn conclude(
        &self,
        held: &mut HeldRecord<F>,
        outcome: F,
    ) -> Result<(), HeldRecord<F>> {
        self.advance(held, Record::Final(outcome))
    }

    /// Frees the last record. A late thread then keeps nothing alive through this process.
    pub(crate) fn clear(&self) {
        self.0.cut();
    }
}
