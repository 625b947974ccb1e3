//! The arms of a `select` once their guards have been evaluated, and the choice among them.

use crate::process::{In, Ins, Integer};
use crate::sync::clock::{self, Nanos};
use std::ops::Range;
use std::time::Duration;

/// What makes an arm ready.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trigger {
    Token,
    End,
    Time(Nanos),
}

/// An arm other than `else`.
#[derive(Clone, Copy)]
pub struct Arm {
    pub(super) trigger: Trigger,
    /// The ports that it names are `count` from this one on. An `after` arm has none.
    pub(super) first: u32,
    count: u32,
    /// Whether its guard holds.
    pub(super) is_enabled: bool,
}

/// What a `select` does next.
pub enum Choice {
    /// Runs the arm with the first number. If it receives, a token is ready in the lane with the
    /// second.
    Arm(usize, usize),
    /// Runs `else`, or ends the process.
    Else,
    /// Suspends, and tries again on resumption.
    Wait,
}

impl Arm {
    /// `let pattern <- inputs`
    #[inline(always)]
    pub fn receive<T>(inputs: Ins<T>, is_enabled: bool) -> Arm {
        Arm { trigger: Trigger::Token, first: inputs.0, count: inputs.1, is_enabled }
    }

    /// `end inputs`
    #[inline(always)]
    pub fn end<T>(inputs: Ins<T>, is_enabled: bool) -> Arm {
        Arm { trigger: Trigger::End, ..Arm::receive(inputs, is_enabled) }
    }

    /// `after duration`, which has none if its guard is false.
    #[inline(always)]
    pub fn after(duration: Option<Duration>) -> Arm {
        let trigger = Trigger::Time(duration.map_or(0, clock::nanos));
        Arm { trigger, first: 0, count: 0, is_enabled: duration.is_some() }
    }

    #[inline(always)]
    pub(super) fn ports(&self) -> Range<u32> {
        self.first..self.first + self.count
    }
}

impl<T> In<T> {
    /// The input as a bundle of one.
    #[inline(always)]
    pub fn alone(self) -> Ins<T> {
        Ins(self.0, 1, self.1)
    }
}

impl<T> Ins<T> {
    /// The lane that [`select_lane`] gave, as a bundle of one or none.
    #[inline(always)]
    pub fn only(self, lane: Option<usize>) -> Ins<T> {
        lane.map_or(Ins(self.0, 0, self.2), |lane| self.at(lane).alone())
    }
}

/// The lane that an arm names. Under a false guard it may be outside the bundle, as in
/// `let x <- us[i] if i < us.len()`, and the arm then names no input.
#[inline(always)]
#[track_caller]
pub fn select_lane(index: impl Integer, count: usize, is_enabled: bool) -> Option<usize> {
    let index = index.to_i128();
    let lane = usize::try_from(index).ok().filter(|&lane| lane < count);
    assert!(lane.is_some() || !is_enabled, "index {index} is outside a bundle of {count} channels");
    lane
}
