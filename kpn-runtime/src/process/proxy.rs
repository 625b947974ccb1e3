//! The local proxy: one instance of a process, with its machine and its cursors.
//!
//! It travels with the task from worker to worker, so waiting needs no checkpoint.

mod dash;

use super::machine::{Machine, PlainBox};
use super::pace::{Ledger, Pace};
use super::port::{Cursor, Port};
use super::slice::{Executor, Pause, Scratch, Slice, Style, Visit};
use super::{Cells, Checkpoint, Exit, Io, Refusal};
use crate::ErrorKind;
use crate::channel::{Access, Channel, Reader, Side, Writer};
use crate::reclaim::{Payload, PoolBox, PoolVec, Shared, collect};
use crate::sync::clock::{self, MICROSECOND, Nanos, SLOWDOWN};
use crate::sync::freeze_point;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// With no more ports than this, it is quicker to look at all than to list those that were used.
const NARROW: usize = 4;
/// After a slice shorter than this, opening a window again would be a large part of the next.
const BRIEF: Nanos = SLOWDOWN * 2 * MICROSECOND;

/// How a slice ended.
#[derive(Clone, Copy)]
pub(crate) enum Outcome {
    Waits(u32),
    Yields,
    /// The [`Scratch`] says how.
    Exits,
}

pub(crate) struct Proxy {
    machine: Machine,
    cells: Cells,
    ports: PoolBox<[Port]>,
    pace: Pace,
    ledger: Ledger,
    is_replayable: bool,
    halt: Halt,
}

/// How the last slice ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Halt {
    /// In a send that has yet to find room.
    ForRoom,
    /// In a receive, after so little work that the next slice need not be timed.
    Briskly,
    Otherwise,
}

/// What is left of a [`Slice`] when its step is over.
#[derive(Clone, Copy)]
struct Stop {
    pause: Pause,
    has_renewed: bool,
    lap_start: Nanos,
    spent: Nanos,
}

impl Checkpoint {
    /// The state in which a plain process starts; any other machine comes back.
    pub(crate) fn first(
        machine: Machine,
        positions: PoolVec<u64>,
    ) -> Result<Self, (Machine, PoolVec<u64>)> {
        let Machine::Plain(state) = machine else { return Err((machine, positions)) };
        Ok(Checkpoint { state, cells: Cells::default(), positions })
    }
}

/// Clones a state, and says what that cost.
fn fork(state: &PlainBox, ports: usize, is_large: bool) -> Result<(PlainBox, Nanos), Payload> {
    // The thread's own clock is slower to read, but leaves out the time that it spends off its core.
    let now = if is_large { clock::thread_time } else { clock::now };
    let start = if state.is_flat() { 0 } else { now() };
    let copy = catch_unwind(AssertUnwindSafe(|| state.fork()))?;
    Ok((copy, 100 + 2 * ports as Nanos + if start == 0 { 0 } else { now() - start }))
}

impl Proxy {
    pub(crate) fn new<'a>(
        machine: Machine,
        is_replayable: bool,
        ends: impl Iterator<Item = ((&'a Shared<Channel>, Side), u64)>,
    ) -> Self {
        let access = match machine {
            Machine::Plain(_) if is_replayable => Access::Replay,
            Machine::Plain(_) => Access::Clone,
            Machine::Future(_) => Access::Move,
        };
        let ports = collect(ends.enumerate().map(|(index, ((channel, side), position))| {
            let cursor = match side {
                Side::Reading => Cursor::Reader(Reader::new(channel.clone(), position, access)),
                Side::Writing => Cursor::Writer(Writer::new(channel.clone(), position)),
            };
            Port { cursor, visit: Visit::new(index as u32) }
        }));
        let ports = ports.into_boxed_slice();
        let (cells, pace, ledger) = (Cells::default(), Pace::new(), Ledger::default());
        Proxy { machine, cells, ports, pace, ledger, is_replayable, halt: Halt::Otherwise }
    }

    /// A new instance, from a checkpoint.
    pub(crate) fn restore<'a>(
        checkpoint: &Checkpoint,
        ends: impl Iterator<Item = (&'a Shared<Channel>, Side)>,
    ) -> Result<Self, Payload> {
        let (state, cost) = fork(&checkpoint.state, checkpoint.positions.len(), false)?;
        let mut proxy =
            Proxy::new(Machine::Plain(state), true, ends.zip(checkpoint.positions.iter().copied()));
        proxy.cells = checkpoint.cells;
        proxy.ledger.record_copy(cost);
        Ok(proxy)
    }

    #[inline]
    pub(crate) fn port(&self, index: u32) -> &Port {
        &self.ports[index as usize]
    }

    pub(crate) fn positions(&self) -> PoolVec<u64> {
        collect(self.ports.iter().map(Port::position))
    }

    #[inline]
    pub(crate) fn point(&self) -> u32 {
        self.cells.variable
    }

    /// Runs one slice, and returns how it ended and about how long it took.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        executor: &dyn Executor,
        style: Style,
        scratch: &mut Scratch,
    ) -> (Outcome, Nanos) {
        scratch.touched.clear();
        let is_narrow = self.ports.len() <= NARROW;
        // The start half-transition: complete the operation that the reserved cells name.
        if self.halt == Halt::ForRoom {
            if self.port(self.cells.channel).is_blocked() {
                return (Outcome::Waits(self.cells.channel), 20);
            }
        } else if is_narrow
            && style == Style::Paced
            && let Some(port) = self.ports.get_mut(self.cells.channel as usize)
        {
            port.reopen(self.pace.stride.into());
        }
        let lap_start = self.pace.start_lap();
        let stop = self.step::<false>(executor, style, is_narrow, lap_start, scratch);
        self.settle(stop, style, scratch)
    }

    /// `DASHES` only gives each caller its own copy of `catch_unwind`, which is then inlined.
    #[inline(always)]
    fn step<const DASHES: bool>(
        &mut self,
        executor: &dyn Executor,
        style: Style,
        is_narrow: bool,
        lap_start: Nanos,
        scratch: &mut Scratch,
    ) -> Stop {
        let retries = style == Style::Stepwise && self.is_at_receive();
        let Scratch { touched, exit, .. } = scratch;
        let (pace, ledger) = (&mut self.pace, self.is_replayable.then_some(&mut self.ledger));
        let touched = (!is_narrow).then_some(touched);
        let slice = RefCell::new(Slice {
            executor,
            style,
            pace,
            ledger,
            touched,
            pause: Pause::Unasked,
            lap_start,
            spent: 0,
            has_renewed: false,
            retries,
        });
        let mut io = Io { ports: &mut self.ports, slow: &slice };
        if let Err(payload) =
            catch_unwind(AssertUnwindSafe(|| self.machine.step(&mut self.cells, &mut io, exit)))
        {
            *exit = Some(Exit::Panics(payload));
        }
        freeze_point!("process: step over");
        let Slice { pause, has_renewed, lap_start, spent, .. } = slice.into_inner();
        Stop { pause, has_renewed, lap_start, spent }
    }

    /// The end half-transition: tells the channels what the step did.
    #[inline(never)]
    fn settle(
        &mut self,
        Stop { pause, lap_start, spent, .. }: Stop,
        style: Style,
        scratch: &mut Scratch,
    ) -> (Outcome, Nanos) {
        let (lap, now) = self.pace.end_lap(lap_start, false);
        let spent = spent + lap;
        scratch.ended = now;
        self.ledger.add_time(spent);
        let is_brisk = self.ports.len() <= NARROW && style == Style::Paced && spent < BRIEF;
        if self.ports.len() <= NARROW {
            self.ports.iter_mut().for_each(|port| port.close(is_brisk));
        } else {
            scratch.touched.iter().for_each(|&index| self.ports[index as usize].close(false));
        }
        if scratch.exit.is_none()
            && let Err(exit) = self.check_pause(pause, style)
        {
            scratch.exit = Some(exit);
        }
        let outcome;
        (outcome, self.halt) = match pause {
            _ if scratch.exit.is_some() => (Outcome::Exits, Halt::Otherwise),
            Pause::Starved(port) if is_brisk && port == self.cells.channel => {
                (Outcome::Waits(port), Halt::Briskly)
            }
            Pause::Starved(port) => (Outcome::Waits(port), Halt::Otherwise),
            Pause::Full(port) => (Outcome::Waits(port), Halt::ForRoom),
            _ => (Outcome::Yields, Halt::Otherwise),
        };
        (outcome, spent)
    }

    fn is_at_receive(&self) -> bool {
        self.cells.variable != 0
            && matches!(self.port(self.cells.channel).cursor, Cursor::Reader(_))
    }

    #[inline]
    fn check_pause(&mut self, pause: Pause, style: Style) -> Result<(), Exit> {
        if let (Style::Stepwise, Machine::Plain(state)) = (style, &mut self.machine) {
            *state = fork(state, 0, false).map_err(Exit::Panics)?.0;
        }
        let refuse =
            |text: &str| Err(Exit::Errs(Box::new(Refusal(ErrorKind::Panic, text.to_owned()))));
        match pause {
            Pause::Starved(_) | Pause::Full(_) | Pause::Yield => Ok(()),
            Pause::Doomed => Err(Exit::Ends),
            Pause::FailedStream(port) => {
                self.port(port).channel().failure().map(Exit::ReadsFailure).map_or(Ok(()), Err)
            }
            // Its usual causes, a takeover or a failed network, make this error count for nothing.
            Pause::LostStream => refuse("lost its place in a stream, whose writer is not pure"),
            Pause::Unasked => refuse("awaits something that is not a channel"),
        }
    }

    /// Calls `each` with every party that waits for what the last slice did.
    #[inline(always)]
    pub(crate) fn owed_wakes<'a>(
        &'a self,
        scratch: &Scratch,
        mut each: impl FnMut(&'a Channel, Side),
    ) {
        let mut visit = |port: &'a Port| {
            if let Some((channel, side)) = port.owed_wake() {
                each(channel, side);
            }
        };
        if self.ports.len() <= NARROW {
            for port in self.ports.iter() {
                visit(port);
            }
        } else {
            for &index in &scratch.touched {
                visit(self.port(index));
            }
        }
    }

    #[inline]
    pub(crate) fn wants_checkpoint(&self, memory_left: impl FnOnce() -> usize) -> bool {
        self.is_replayable && self.ledger.is_due(memory_left)
    }

    pub(crate) fn is_cheap_to_copy(&self) -> bool {
        self.ledger.is_cheap()
    }

    /// Copies the state and offers it to `publish`, with the running time that it covers. If that
    /// succeeds, the log before it is freed.
    pub(crate) fn checkpoint(
        &mut self,
        publish: impl FnOnce(Checkpoint, Nanos) -> bool,
    ) -> Result<(), Payload> {
        let Machine::Plain(state) = &self.machine else { return Ok(()) };
        let (copy, cost) = fork(state, self.ports.len(), self.ledger.may_be_large())?;
        if publish(
            Checkpoint { state: copy, cells: self.cells, positions: self.positions() },
            self.ledger.ran(),
        ) {
            for port in self.ports.iter_mut() {
                if std::mem::take(&mut port.visit.has_log) {
                    port.channel().trim(port.position());
                }
            }
        }
        // Dropping the previous copy costs about half as much again.
        self.ledger.record_copy(cost + cost / 2);
        Ok(())
    }
}
