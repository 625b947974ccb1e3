//! `select`: chooses one of several arms, or waits until one can be chosen.
//!
//! Choosing takes no token. It only opens a span on the chosen input, from which the arm then
//! receives. So a token cannot be lost or taken twice, however an input, an end and a time-out
//! race: a wake-up says nothing of its cause, and the process simply looks at every arm again.
//!
//! When no arm is ready, the process goes through the [handshake](crate::sync::handshake) once, for
//! all the inputs that could make one ready. It does so inside its step, since only the statement
//! knows them. The thread that runs it then suspends it, and sees to the time-out.
//!
//! - `arm`: an arm as generated code describes it.
//! - `turns`: whose turn it is within a bundle.
//! - `idle`: what happens when no arm is ready.
//! - `sign`: how a wait is shown to other threads.
//! - `paths`: what all this needs of the slice.

mod arm;
mod idle;
mod paths;
mod sign;
mod turns;

pub use arm::{Arm, Choice, select_lane};
pub(super) use paths::SelectPaths;
pub(crate) use sign::{SelectSign, SelectWait};

use super::io::SlowPaths;
use super::port_state::PortState;
use super::slice::Renewal;
use super::{Cells, Port};
use crate::channel::{Outlook, Reader};
use crate::memory::{Pool, PoolVec};
use crate::sync::clock::Nanos;
use arm::Trigger;
use turns::LaneTurns;

/// The inputs that a `select` names, by the indices of their ports.
pub(super) trait SelectInputs {
    fn lend<R>(&mut self, port: u32, action: impl FnOnce(&mut Reader, &mut PortState) -> R) -> R;

    #[inline(always)]
    fn outlook(&mut self, port: u32) -> Outlook {
        self.lend(port, |reader, _| reader.outlook())
    }
}

impl SelectInputs for [Port] {
    #[inline(always)]
    fn lend<R>(&mut self, port: u32, action: impl FnOnce(&mut Reader, &mut PortState) -> R) -> R {
        let (reader, port_state) = self[port as usize].input();
        action(reader, port_state)
    }
}

/// One go at a `select`, within one step.
pub(super) struct SelectAttempt<'a, I: ?Sized> {
    pub(super) inputs: &'a mut I,
    pub(super) slow: &'a dyn SlowPaths,
    pub(super) cells: &'a mut Cells,
    pub(super) point: u32,
}

impl<I: SelectInputs + ?Sized> SelectAttempt<'_, I> {
    /// Opens a span on the input's next token, or meets its end, as a receive would. Returns
    /// whether the process may go on.
    #[inline(always)]
    fn reach(&mut self, port: u32) -> bool {
        self.inputs.lend(port, |reader, _| reader.span() > 0) || self.renew(port)
    }

    #[inline(never)]
    fn renew(&mut self, port: u32) -> bool {
        let slow = self.slow;
        let renewal = self.inputs.lend(port, |reader, state| slow.renew_chosen(reader, state));
        let goes_on = !matches!(renewal, Renewal::Suspend);
        if !goes_on {
            *self.cells = Cells { channel: port, variable: self.point };
        }
        goes_on
    }

    /// As `reach`, for a choice that involves no input. A loop of those uses up no span, and must
    /// still let other processes run.
    fn pass(&mut self) -> bool {
        let goes_on = self.slow.pass_turn();
        if !goes_on {
            self.cells.variable = self.point;
        }
        goes_on
    }
}

/// What one `select` statement with `ARMS` arms, `else` aside, remembers from one run to the next.
#[derive(Clone)]
pub struct Selector<const ARMS: usize> {
    /// The arms, from the one that has gone longest without being chosen. Going round in a fixed
    /// order would starve an arm whose guard happened to be false whenever its turn came.
    order: [u16; ARMS],
    /// For each arm, whose turn it is among its lanes.
    lanes: [LaneTurns; ARMS],
    /// The inputs at which a wait has been announced.
    awaited: PoolVec<u32>,
    /// Whether those announcements still stand.
    is_waiting: bool,
    /// When the present run of the statement has waited long enough, once it has had to wait.
    deadline: Option<Nanos>,
}

impl<const ARMS: usize> Default for Selector<ARMS> {
    fn default() -> Self {
        Selector {
            order: std::array::from_fn(|arm| arm as u16),
            lanes: std::array::from_fn(|_| LaneTurns::default()),
            awaited: PoolVec::new_in(Pool),
            is_waiting: false,
            deadline: None,
        }
    }
}

impl<const ARMS: usize> Selector<ARMS> {
    /// Chooses an arm, or announces a wait. A process that resumes here first takes its last wait
    /// back.
    #[inline(always)]
    pub(super) fn select<I: SelectInputs + ?Sized>(
        &mut self,
        arms: &[Arm; ARMS],
        mut attempt: SelectAttempt<'_, I>,
    ) -> Choice {
        if self.is_waiting {
            self.withdraw(&mut attempt);
        }
        let choice = loop {
            if let Some(choice) = self.choose_ready(arms, &mut attempt) {
                break choice;
            }
            if let Some(choice) = self.idle(arms, &mut attempt) {
                break choice;
            }
        };
        if !matches!(choice, Choice::Wait) {
            self.deadline = None;
        }
        choice
    }

    /// The ready arm whose turn it is. If the slice ends here, that arm keeps its turn.
    #[inline(always)]
    fn choose_ready<I: SelectInputs + ?Sized>(
        &mut self,
        arms: &[Arm; ARMS],
        attempt: &mut SelectAttempt<'_, I>,
    ) -> Option<Choice> {
        for place in 0..ARMS {
            let index = usize::from(self.order[place]);
            let (arm, lanes) = (&arms[index], &mut self.lanes[index]);
            let ready = match arm.trigger {
                _ if !arm.is_enabled => None,
                Trigger::Token => lanes.with_token(arm.ports(), attempt.inputs),
                Trigger::End if arm.ports().is_empty() => Some(arm.first),
                Trigger::End => lanes.ended(arm.ports(), attempt.inputs),
                Trigger::Time(_) => None,
            };
            let Some(port) = ready else { continue };
            let goes_on = if arm.ports().is_empty() { attempt.pass() } else { attempt.reach(port) };
            if !goes_on {
                return Some(Choice::Wait);
            }
            lanes.note_chosen();
            // The chosen arm goes to the back of the order.
            for later in place + 1..ARMS {
                self.order.swap(later - 1, later);
            }
            return Some(Choice::Arm(index, (port - arm.first) as usize));
        }
        None
    }
}
