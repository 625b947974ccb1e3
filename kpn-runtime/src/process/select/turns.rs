//! Whose turn it is among the lanes of one arm.
//!
//! The lanes that had tokens at the last *scan* take one each, round after round, and drop out as
//! they run dry. Scans come between rounds, and the wider the bundle the more rarely, so the cost of
//! a token does not grow with the number of lanes that are silent.

use super::SelectInputs;
use crate::channel::Outlook;
use crate::memory::{Pool, PoolVec};
use std::ops::Range;

#[derive(Clone)]
pub(super) struct LaneTurns {
    /// The busy ports. Those before `kept` have had their turn in this round, and stay for the
    /// next. Those from `next` on have yet to have it. The places in between are free, where ports
    /// have dropped out.
    round: PoolVec<u32>,
    kept: usize,
    next: usize,
    /// The number of choices that must pass before the next scan.
    pause: u32,
    /// For an `end` arm: this many lanes, from the first, are known to have ended.
    ended: u32,
}

impl Default for LaneTurns {
    fn default() -> Self {
        LaneTurns { round: PoolVec::new_in(Pool), kept: 0, next: 0, pause: 0, ended: 0 }
    }
}

/// A failed input counts as ready, so that its failure is met while others are busy.
#[inline(always)]
fn is_ready(inputs: &mut (impl SelectInputs + ?Sized), port: u32) -> bool {
    matches!(inputs.outlook(port), Outlook::Token | Outlook::Failed)
}

impl LaneTurns {
    /// The port with a token whose turn it is. One that has only just got a token may be missed,
    /// until [`scan_soon`](Self::scan_soon).
    #[inline(always)]
    pub(super) fn with_token(
        &mut self,
        ports: Range<u32>,
        inputs: &mut (impl SelectInputs + ?Sized),
    ) -> Option<u32> {
        if ports.len() == 1 {
            return is_ready(inputs, ports.start).then_some(ports.start);
        }
        self.pause = self.pause.saturating_sub(1);
        loop {
            while let Some(&port) = self.round.get(self.next) {
                if is_ready(inputs, port) {
                    return Some(port);
                }
                self.next += 1;
            }
            self.round.truncate(self.kept);
            (self.kept, self.next) = (0, 0);
            if self.pause == 0 {
                self.scan(ports.clone(), inputs);
            }
            if self.round.is_empty() {
                return None;
            }
        }
    }

    #[inline]
    fn scan(&mut self, ports: Range<u32>, inputs: &mut (impl SelectInputs + ?Sized)) {
        // So each choice pays for a look at one lane.
        self.pause = ports.len() as u32;
        self.round.clear();
        for port in ports {
            if is_ready(inputs, port) {
                self.round.push(port);
            }
        }
    }

    /// Has the next look find any token that there is.
    pub(super) fn scan_soon(&mut self) {
        self.pause = 0;
    }

    /// The port that `with_token` gave has had its turn.
    #[inline(always)]
    pub(super) fn note_chosen(&mut self) {
        if let Some(&port) = self.round.get(self.next) {
            self.round[self.kept] = port;
            self.kept += 1;
            self.next += 1;
        }
    }

    /// For an `end` arm: the last of these ports, if all have ended. If the first that has not
    /// ended has failed, it is that one.
    #[inline]
    pub(super) fn ended(
        &mut self,
        ports: Range<u32>,
        inputs: &mut (impl SelectInputs + ?Sized),
    ) -> Option<u32> {
        loop {
            // The last lane is never added to `ended`. So that stays 0 for an arm like `end us[i]`,
            // which may name another lane next time.
            let port = ports.start + self.ended;
            match inputs.outlook(port) {
                Outlook::Token | Outlook::Empty => return None,
                Outlook::Ended if port + 1 < ports.end => self.ended += 1,
                Outlook::Ended | Outlook::Failed => return Some(port),
            }
        }
    }
}
