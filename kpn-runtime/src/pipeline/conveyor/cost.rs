//! Works out how long the items of a turn took to make, which stands in for their unknown size.
//!
//! An item's *cost* is the time of the turn that made it, and the cost of the inputs that went into it.

use crate::pipeline::policy::{GATHER_CAPACITY, HEAVIEST_ITEM};
use crate::pipeline::stage::{Blocking, StageKind};
use crate::sync::clock::Nanos;

/// The time that one stage has yet to charge to the items that it makes.
#[derive(Default)]
pub(super) struct CostAccount {
    unspent: Nanos,
    last_turn_began: Nanos,
}

impl CostAccount {
    /// The process of a `through` makes its tokens between the turns that gather them, and may have
    /// spent all that time on those that wait in its channel. So may the futures of a `map_async`.
    pub(super) fn begin_turn(&mut self, kind: StageKind, now: Nanos) {
        let last = std::mem::replace(&mut self.last_turn_began, now);
        if matches!(kind, StageKind::Expanding(Blocking::Often | Blocking::Aside)) && last > 0 {
            self.unspent += now.saturating_sub(last);
        }
    }

    /// The cost of the `count` items that a turn has made in `time`, of inputs that cost `inherited`.
    pub(super) fn charge(
        &mut self,
        kind: StageKind,
        count: usize,
        inherited: Nanos,
        time: Nanos,
        has_more: bool,
    ) -> Nanos {
        let owed = std::mem::take(&mut self.unspent) + inherited;
        match kind {
            // One input may be split into many large parts, over several turns. The rest of its
            // cost is kept for those, but not so much that one long wait would slow a long stream.
            StageKind::Expanding(blocking) => {
                let paid = owed.min(count as Nanos * HEAVIEST_ITEM);
                if has_more || blocking == Blocking::Aside {
                    self.unspent = (owed - paid).min(GATHER_CAPACITY as Nanos * HEAVIEST_ITEM);
                }
                paid + time
            }
            // It may be gathering its inputs into one item.
            StageKind::Serial if count == 0 => {
                self.unspent = owed + time;
                0
            }
            _ => owed + time,
        }
    }
}
