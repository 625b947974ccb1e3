//! The scheduler, as a process sees it during one slice.

use crate::channel::{Author, Channel, Side};
use crate::network::registry::Slot;
use crate::network::{Hub, Node, Post, takeover};
use crate::process::{Executor, Style};
use crate::reclaim::{Budget, Shared};
use crate::schedule::{Seat, Ticket};
use crate::sync::Acquire;
use std::cell::Cell;

/// The random numbers of chaos: Vigna's SplitMix64.
pub(super) struct Dice(pub(super) Cell<u64>);

impl Dice {
    pub(super) fn roll(&self, sides: u64) -> u64 {
        self.0.set(self.0.get().wrapping_add(0x9E37_79B9_7F4A_7C15));
        let mix = |word: u64, shift: u32| word ^ word >> shift;
        let word = mix(self.0.get(), 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        mix(mix(word, 27).wrapping_mul(0x94D0_49BB_1331_11EB), 31) % sides
    }
}

pub(super) struct Stint<'a> {
    pub(super) seat: &'a Seat<'a>,
    pub(super) hub: &'a Hub,
    pub(super) dice: &'a Dice,
    pub(super) node: &'a Node,
    pub(super) slot: &'a Slot,
    pub(super) ticket: Ticket,
    pub(super) alerts: u32,
    /// Whether chaos is to force no takeover.
    pub(super) is_spared: bool,
}

impl Stint<'_> {
    /// Does what a watcher would have to finish if this thread froze in it.
    fn schedule(&self, action: impl FnOnce(Post<'_>)) {
        self.seat.show_scheduling();
        action(Post::Seated(self.seat, self.hub));
        if self.seat.has_hints() {
            self.hub.crew.call_help();
        }
        self.seat.show_stepping(self.node.id.slot);
    }
}

impl Author for Stint<'_> {
    fn is_current(&self) -> bool {
        self.slot.task.is_held_by(self.ticket)
    }

    fn budget(&self) -> Option<&Shared<Budget>> {
        Some(&self.node.net.budget)
    }

    fn wants_tiny_blocks(&self) -> bool {
        self.hub.settings.style == Style::Chaotic
    }
}

impl Executor for Stint<'_> {
    fn wake(&self, channel: &Channel, side: Side) {
        self.schedule(|post| post.wake(channel, side));
    }

    fn is_interrupted(&self) -> bool {
        self.slot.alerts.load(Acquire) != self.alerts || !self.is_current()
    }

    fn is_doomed(&self) -> bool {
        self.schedule(|post| self.node.check_budget(post));
        !self.is_current() || self.node.is_doomed()
    }

    fn disturb(&self) -> u32 {
        if self.may_force_takeover() && self.dice.roll(24) == 0 && self.is_current() {
            let Stint { seat, hub, node, ticket, .. } = *self;
            let trials = TrialContext { seat, hub, node, is_wanted: &|| self.is_current() };
            self.schedule(|post| takeover::attempt(post, node, ticket, &trials));
        }
        1 + self.dice.roll(6) as u32
    }

    fn may_force_takeover(&self) -> bool {
        self.node.is_replayable && !self.is_spared
    }
}

/// The scheduler, as a trial replay sees it.
pub(super) struct TrialContext<'a> {
    pub(super) seat: &'a Seat<'a>,
    pub(super) hub: &'a Hub,
    pub(super) node: &'a Node,
    /// Whether the process is still stalled.
    pub(super) is_wanted: &'a dyn Fn() -> bool,
}

impl Author for TrialContext<'_> {
    fn is_current(&self) -> bool {
        true
    }

    fn budget(&self) -> Option<&Shared<Budget>> {
        None
    }

    fn wants_tiny_blocks(&self) -> bool {
        false
    }
}

impl Executor for TrialContext<'_> {
    fn wake(&self, channel: &Channel, side: Side) {
        self.seat.show_scheduling();
        Post::Seated(self.seat, self.hub).wake(channel, side);
    }

    fn is_interrupted(&self) -> bool {
        false
    }

    fn is_doomed(&self) -> bool {
        !(self.is_wanted)() || self.node.is_doomed()
    }

    fn disturb(&self) -> u32 {
        1
    }
}
