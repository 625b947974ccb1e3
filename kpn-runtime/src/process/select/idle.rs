//! A `select` in which no arm is ready. It looks at every input that it names, and then does one of
//! these:
//!
//! - If an arm has become ready meanwhile, it tries the arms again.
//! - If an input has failed, it fails the network.
//! - If every input has ended, it runs `else`.
//! - If an `after` arm's time has come, it runs that.
//! - Otherwise it waits for the inputs that could make an arm ready. If the guards leave none and
//!   there is no time-out, it is *shut out*, and fails unless its inputs end within a short time.

use super::arm::Trigger;
use super::{Arm, Choice, SelectAttempt, SelectInputs, SelectWait, Selector};
use crate::Error;
use crate::channel::Outlook;
use crate::process::policy::SHUT_OUT_GRACE;
use crate::sync::clock::{self, Nanos};
use crate::sync::handshake;

/// What a look at every input has found.
enum Prospect {
    /// An arm has become ready meanwhile.
    Ready,
    Failed(Error),
    /// No input has anything left. This is one of them, if there are any.
    Over(Option<u32>),
    /// This input is open, or has tokens.
    Open(u32),
}

/// The time and the number of the enabled `after` arm that comes first.
fn earliest(arms: &[Arm]) -> Option<(Nanos, usize)> {
    let times = arms.iter().enumerate().filter_map(|(index, arm)| match arm.trigger {
        Trigger::Time(length) if arm.is_enabled => Some((length, index)),
        _ => None,
    });
    times.min()
}

impl<const ARMS: usize> Selector<ARMS> {
    /// Decides as the list above says. `None` if the arms are to be tried again.
    #[inline(never)]
    pub(super) fn idle<I: SelectInputs + ?Sized>(
        &mut self,
        arms: &[Arm; ARMS],
        attempt: &mut SelectAttempt<'_, I>,
    ) -> Option<Choice> {
        let time_out = earliest(arms);
        let names_no_input = arms.iter().all(|arm| matches!(arm.trigger, Trigger::Time(_)));
        let open_port = match self.survey(arms, attempt.inputs) {
            Prospect::Ready => return None,
            Prospect::Failed(error) => {
                attempt.slow.fail(&error);
                attempt.cells.variable = attempt.point;
                return Some(Choice::Wait);
            }
            // A `select` with only `after` arms is a sleep.
            Prospect::Over(_) if names_no_input && time_out.is_some() => None,
            Prospect::Over(port) => {
                let goes_on = match port {
                    Some(port) => attempt.reach(port),
                    None => attempt.pass(),
                };
                return Some(if goes_on { Choice::Else } else { Choice::Wait });
            }
            Prospect::Open(port) => Some(port),
        };
        let mut wait = SelectWait { inputs: 0, deadline: None, shut_out: None };
        if let Some((length, arm)) = time_out {
            let now = if length == 0 { 0 } else { clock::now() };
            let deadline = *self.deadline.get_or_insert(now.saturating_add(length));
            if now >= deadline {
                return Some(if attempt.pass() { Choice::Arm(arm, 0) } else { Choice::Wait });
            }
            wait.deadline = Some(deadline);
        } else if self.awaited.is_empty() {
            // The end of a stream wakes its reader whether or not that has announced a wait.
            wait.deadline = Some(*self.deadline.get_or_insert(clock::now() + SHUT_OUT_GRACE));
            wait.shut_out = open_port;
        }
        self.wait(wait, attempt).then_some(Choice::Wait)
    }

    /// Looks at every input. Also lists, in `awaited`, those that could make an arm ready.
    fn survey(
        &mut self,
        arms: &[Arm; ARMS],
        inputs: &mut (impl SelectInputs + ?Sized),
    ) -> Prospect {
        let (mut open, mut ended) = (None, None);
        self.awaited.clear();
        for (arm, lanes) in arms.iter().zip(&mut self.lanes) {
            // The inputs of the arms before this one.
            let listed = self.awaited.len();
            let mut has_token = false;
            for port in arm.ports() {
                let outlook = inputs.outlook(port);
                match outlook {
                    Outlook::Token if arm.is_enabled && arm.trigger == Trigger::Token => {
                        lanes.scan_soon();
                        return Prospect::Ready;
                    }
                    Outlook::Token | Outlook::Failed => {
                        // A failure comes after its stream's tokens only if an arm is there to take
                        // them. Otherwise it would never be met.
                        let failure = inputs.lend(port, |reader, _| reader.channel().failure());
                        let is_taken = || outlook == Outlook::Token && receives(arms, port);
                        if let Some(error) = failure.filter(|_| !is_taken()) {
                            return Prospect::Failed(error);
                        }
                        open = Some(port);
                        has_token = true;
                    }
                    Outlook::Empty => {
                        open = open.or(Some(port));
                        if arm.is_enabled {
                            self.awaited.push(port);
                        }
                    }
                    Outlook::Ended => ended = Some(port),
                }
            }
            if arm.is_enabled && arm.trigger == Trigger::End {
                if has_token {
                    // The end lies behind a token that nobody takes while this `select` waits.
                    self.awaited.truncate(listed);
                } else if self.awaited.len() == listed {
                    return Prospect::Ready;
                }
            }
        }
        open.map_or(Prospect::Over(ended), Prospect::Open)
    }

    /// Announces the wait, and returns whether the process must still suspend.
    fn wait<I: SelectInputs + ?Sized>(
        &mut self,
        wait: SelectWait,
        attempt: &mut SelectAttempt<'_, I>,
    ) -> bool {
        // Two arms may name one input.
        if !self.awaited.is_sorted() {
            self.awaited.sort_unstable();
        }
        self.awaited.dedup();
        attempt.slow.sign().show(SelectWait { inputs: self.awaited.len() as u32, ..wait });
        self.is_waiting = true;
        let must_wait = handshake::announce_then_look(
            &mut *attempt.inputs,
            |inputs| {
                for &port in &self.awaited {
                    inputs.lend(port, |reader, _| reader.announce_wait());
                }
            },
            |inputs| self.awaited.iter().all(|&port| inputs.outlook(port) == Outlook::Empty),
        );
        if must_wait {
            attempt.cells.variable = attempt.point;
            attempt.slow.pause_in_select();
        } else {
            self.withdraw(attempt);
        }
        must_wait
    }

    /// Takes the announcements back. The monitor would mistake one that was left for a wait.
    #[inline(never)]
    pub(super) fn withdraw<I: SelectInputs + ?Sized>(
        &mut self,
        attempt: &mut SelectAttempt<'_, I>,
    ) {
        for &port in &self.awaited {
            attempt.inputs.lend(port, |reader, _| reader.withdraw_wait());
        }
        attempt.slow.sign().take_down();
        self.is_waiting = false;
    }
}

/// Whether an enabled arm would take a token from this port.
fn receives(arms: &[Arm], port: u32) -> bool {
    let mut receiving = arms.iter().filter(|arm| arm.is_enabled && arm.trigger == Trigger::Token);
    receiving.any(|arm| arm.ports().contains(&port))
}
