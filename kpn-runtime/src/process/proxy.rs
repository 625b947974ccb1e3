//! The local proxy: one instance of a process, with its machine and its cursors.
//!
//! It travels with the task from worker to worker, so waiting needs no checkpoint.

use super::machine::{Machine, PlainBox};
use super::pace::{Ledger, Pace};
use super::slice::{Executor, Pause, Slice, Style, Touched, Visit};
use super::{Cells, Checkpoint, Io, Refusal, Step, Subnet};
use crate::channel::{Access, Channel, Reader, Side, Writer};
use crate::error::Failure;
use crate::reclaim::{Payload, PoolBox, PoolVec, Shared, collect};
use crate::sync::clock::{self, Nanos};
use crate::sync::freeze_point;
use crate::{Error, ErrorKind};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

enum Cursor {
    Reader(Reader),
    Writer(Writer),
}

pub(crate) struct Port {
    cursor: Cursor,
    visit: Visit,
}

impl Port {
    #[inline(always)]
    pub(super) fn input(&mut self) -> (&mut Reader, &mut Visit) {
        let Cursor::Reader(reader) = &mut self.cursor else { panic!("the port is an output") };
        (reader, &mut self.visit)
    }

    #[inline(always)]
    pub(super) fn output(&mut self) -> (&mut Writer, &mut Visit) {
        let Cursor::Writer(writer) = &mut self.cursor else { panic!("the port is an input") };
        (writer, &mut self.visit)
    }

    pub(crate) fn position(&self) -> u64 {
        match &self.cursor {
            Cursor::Reader(reader) => reader.position(),
            Cursor::Writer(writer) => writer.position(),
        }
    }

    #[inline]
    fn channel(&self) -> &Channel {
        match &self.cursor {
            Cursor::Reader(reader) => reader.channel(),
            Cursor::Writer(writer) => writer.channel(),
        }
    }

    /// The channel and the side of a party that waits for what this port has done.
    #[inline]
    pub(crate) fn owed_wake(&self) -> Option<(&Channel, Side)> {
        match &self.cursor {
            Cursor::Reader(reader) => {
                reader.owes_wake().then(|| (&**reader.channel(), Side::Writing))
            }
            Cursor::Writer(writer) => {
                writer.owes_wake().then(|| (&**writer.channel(), Side::Reading))
            }
        }
    }

    #[inline]
    pub(crate) fn announce_wait(&self) {
        match &self.cursor {
            Cursor::Reader(reader) => reader.announce_wait(),
            Cursor::Writer(writer) => writer.announce_wait(writer.position()),
        }
    }

    /// Whether a process that waits at this port must go on waiting.
    #[inline]
    pub(crate) fn is_blocked(&self) -> bool {
        match &self.cursor {
            Cursor::Reader(reader) => reader.is_starved(),
            Cursor::Writer(writer) => writer.is_held_at(writer.position()),
        }
    }

    #[inline]
    fn close(&mut self) {
        self.visit.touched = false;
        match &mut self.cursor {
            Cursor::Reader(reader) => {
                reader.close();
                reader.report();
            }
            Cursor::Writer(writer) => {
                writer.close();
                writer.note_fill();
            }
        }
    }
}

/// How a slice ended.
pub(crate) enum Outcome {
    Waits(u32),
    Yields,
    Ends,
    Reconfigures(Subnet),
    Errs(Failure),
    Panics(Payload),
    ReadsFailure(Error),
}

pub(crate) struct Proxy {
    machine: Machine,
    cells: Cells,
    ports: PoolBox<[Port]>,
    pace: Pace,
    ledger: Ledger,
    is_replayable: bool,
    /// Whether the last slice ended in a send that has yet to find room.
    owes_room: bool,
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
fn fork(state: &PlainBox, ports: usize) -> Result<(PlainBox, Nanos), Payload> {
    let start = if state.is_flat() { 0 } else { clock::now() };
    let copy = catch_unwind(AssertUnwindSafe(|| state.fork()))?;
    Ok((copy, 100 + 2 * ports as Nanos + if start == 0 { 0 } else { clock::now() - start }))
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
        Proxy { machine, cells, ports, pace, ledger, is_replayable, owes_room: false }
    }

    /// A new instance, from a checkpoint.
    pub(crate) fn restore<'a>(
        checkpoint: &Checkpoint,
        ends: impl Iterator<Item = (&'a Shared<Channel>, Side)>,
    ) -> Result<Self, Payload> {
        let (state, cost) = fork(&checkpoint.state, checkpoint.positions.len())?;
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

    /// Runs one slice, and returns how it ended and about how long it took. Afterwards all windows
    /// are closed, and `touched` lists the ports that may owe a wake-up.
    #[inline]
    pub(crate) fn run(
        &mut self,
        executor: &dyn Executor,
        style: Style,
        touched: &mut Touched,
    ) -> (Outcome, Nanos) {
        touched.0.clear();
        // The start half-transition: complete the operation that the reserved cells name.
        if self.owes_room && self.port(self.cells.channel).is_blocked() {
            return (Outcome::Waits(self.cells.channel), 20);
        }
        let retries = style == Style::Stepwise && self.is_at_receive();
        let lap_start = self.pace.start_lap();
        let (pace, ledger) = (&mut self.pace, self.is_replayable.then_some(&mut self.ledger));
        let slice = RefCell::new(Slice {
            executor,
            style,
            pace,
            ledger,
            touched,
            pause: Pause::Unasked,
            lap_start,
            spent: 0,
            retries,
        });
        let io = Io { ports: &mut self.ports, first: 0, slow: &slice };
        let step = catch_unwind(AssertUnwindSafe(|| self.machine.step(&mut self.cells, io)));
        let Slice { pause, lap_start, spent, .. } = slice.into_inner();
        freeze_point!("process: step over");

        // The end half-transition: tell the channels what the step did.
        let spent = spent + self.pace.end_lap(lap_start, false).0;
        self.ledger.add_time(spent);
        for &index in &touched.0 {
            self.ports[index as usize].close();
        }
        let outcome = match step {
            Ok(Ok(Step::Wait)) => self.suspend(pause, style),
            Ok(Ok(Step::End)) => Outcome::Ends,
            Ok(Ok(Step::Reconfigure(subnet))) => Outcome::Reconfigures(subnet),
            Ok(Err(failure)) => Outcome::Errs(failure),
            Err(payload) => Outcome::Panics(payload),
        };
        (outcome, spent)
    }

    fn is_at_receive(&self) -> bool {
        self.cells.variable != 0
            && matches!(self.port(self.cells.channel).cursor, Cursor::Reader(_))
    }

    #[inline]
    fn suspend(&mut self, pause: Pause, style: Style) -> Outcome {
        if let (Style::Stepwise, Machine::Plain(state)) = (style, &mut self.machine) {
            match fork(state, 0) {
                Ok((copy, _)) => *state = copy,
                Err(payload) => return Outcome::Panics(payload),
            }
        }
        let refuse =
            |text: &str| Outcome::Errs(Box::new(Refusal(ErrorKind::Panic, text.to_owned())));
        self.owes_room = pause == Pause::Wait(self.cells.channel) && !self.is_at_receive();
        match pause {
            Pause::Wait(port) => Outcome::Waits(port),
            Pause::Yield => Outcome::Yields,
            Pause::Doomed => Outcome::Ends,
            Pause::FailedStream(port) => {
                self.port(port).channel().failure().map_or(Outcome::Yields, Outcome::ReadsFailure)
            }
            // Its usual causes, a takeover or a failed network, make this error count for nothing.
            Pause::LostStream => refuse("lost its place in a stream, whose writer is not pure"),
            Pause::Unasked => refuse("awaits something that is not a channel"),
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
        let (copy, cost) = fork(state, self.ports.len())?;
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
