//! The rule for stopping what nobody reads. It is the same for a process that looks at itself, and
//! for a cycle of processes that the monitor has found, on one machine or many.

use super::Node;

/// What the rule needs to know of one process, or of a group of them.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct StopFacts {
    /// Whether every member may be stopped.
    pub(crate) is_stoppable: bool,
    /// Whether some output has no reader, and whether such an output once had one.
    pub(crate) has_dead_end: bool,
    pub(crate) has_lost_reader: bool,
    pub(crate) may_have_effects: bool,
}

impl StopFacts {
    pub(crate) fn of(node: &Node) -> Self {
        StopFacts {
            is_stoppable: node.is_stoppable(),
            has_dead_end: node.has_dead_end(),
            has_lost_reader: node.has_lost_reader(),
            may_have_effects: node.may_have_effects(),
        }
    }

    /// The facts of the group that these two make together.
    pub(crate) fn join(self, other: Self) -> Self {
        StopFacts {
            is_stoppable: self.is_stoppable && other.is_stoppable,
            has_dead_end: self.has_dead_end || other.has_dead_end,
            has_lost_reader: self.has_lost_reader || other.has_lost_reader,
            may_have_effects: self.may_have_effects || other.may_have_effects,
        }
    }

    /// Whether the group is stopped, given that nobody outside it reads what it sends.
    ///
    /// In `yes | head`, `yes` is stopped when `head` ends. But a process that writes to a database,
    /// and whose reports the user dropped before it began, is meant to run for its effects.
    pub(crate) fn calls_for_stop(self) -> bool {
        let is_useless = self.has_dead_end && !self.may_have_effects;
        self.is_stoppable && (self.has_lost_reader || is_useless)
    }
}
