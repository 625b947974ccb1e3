//! A replayable process's published state, and the CAS by which its instances agree on it.
//!
//! An instance may replace only the record that it holds. One that takes over first replaces the
//! current record with an alias of it, after which no earlier instance can publish anything. The
//! last record is the process's outcome, so that whoever comes later can finish what it began.
//!
//! The first record holds the very state that the process was given. The instance that starts it
//! puts a clone in its place and runs on the original, which a clone need not equal in every way.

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

enum Record<F> {
    /// No instance has run yet.
    First(Checkpoint),
    State(Checkpoint),
    /// Always points to a `State`.
    Alias(PoolArc<Record<F>>),
    Final(F),
}

/// An instance's right to publish the next record.
pub(crate) struct HeldRecord<F>(PoolArc<Record<F>>);

impl<F> HeldRecord<F> {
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

pub(super) enum Resumption<F> {
    /// Go on from the checkpoint, or carry out the outcome.
    From(HeldRecord<F>),
    /// The outcome has been carried out.
    Settled,
    /// The caller has itself been taken over.
    Late,
}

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

    /// Replaces the first record with a copy. Gives the original too, unless a late instance still
    /// has it; and `None` if a late instance has replaced it already.
    pub(super) fn start(
        &self,
        first: HeldRecord<F>,
        copy: Checkpoint,
    ) -> Option<(HeldRecord<F>, Option<Checkpoint>)> {
        freeze_point!("checkpoint: before starting");
        let held = HeldRecord(self.0.replace_with(Some(&first.0), Record::State(copy)).ok()?);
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
            // Asked after the load: a caller that got its successor's record also sees that it is
            // late.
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

    fn advance(&self, held: &mut HeldRecord<F>, record: Record<F>) -> Result<(), HeldRecord<F>> {
        freeze_point!("checkpoint: before publishing");
        let published = self.0.replace_with(Some(&held.0), record);
        freeze_point!("checkpoint: published");
        held.0 = published.map_err(HeldRecord)?;
        Ok(())
    }

    /// Fails if the process has been taken over.
    pub(super) fn publish(&self, held: &mut HeldRecord<F>, checkpoint: Checkpoint) -> bool {
        self.advance(held, Record::State(checkpoint)).is_ok()
    }

    /// Decides the outcome, unless the process has been taken over; it then comes back.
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
