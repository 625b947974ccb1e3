//! A slice without its accounts, for a process that has been taking a token or two at a time.

use super::{BRIEF, Halt, Outcome, Proxy};
use crate::channel::{Channel, Reader};
use crate::process::port::{Cursor, Port};
use crate::process::slice::{Bound, Executor, Pause, Scratch, Style};
use crate::sync::clock::Nanos;

/// A slice that was brief and ended in a receive. No checkpoint is due after it.
pub(crate) struct Dash<'a> {
    /// Where the process waits. It has yet to report.
    pub(crate) reader: &'a Reader,
    pub(crate) point: u32,
    /// Assumed, not measured.
    pub(crate) length: Nanos,
    ports: &'a [Port],
}

impl Proxy {
    /// Whether the next slice may be a [`dash`](Self::dash).
    #[inline(always)]
    pub(crate) fn is_brisk(&self) -> bool {
        self.halt == Halt::Briskly && !self.pace.is_timing()
    }

    /// As `run`, whose result is the error if the slice turns out to be more than a dash.
    #[inline(always)]
    pub(crate) fn dash(
        &mut self,
        executor: &dyn Executor,
        scratch: &mut Scratch,
    ) -> Result<Dash<'_>, (Outcome, Nanos)> {
        let first = self.cells.channel;
        let (reader, visit) = self.ports[first as usize].input();
        if reader.reopen_single() {
            (visit.touched, visit.bound) = (true, Bound::OnlyToken);
        } else if reader.reopen(self.pace.stride.into()) {
            let bound = match reader.window() {
                window if window == self.pace.stride.into() => Bound::Stride,
                1 => Bound::OnlyToken,
                _ => Bound::Channel,
            };
            (visit.touched, visit.bound) = (true, bound);
        }
        let mut stop = self.step::<true>(executor, Style::Paced, true, 0, scratch);
        let (reader, visit) = self.ports[first as usize].input();
        if matches!(visit.bound, Bound::OnlyToken | Bound::Reached)
            && std::mem::take(&mut visit.bound) == Bound::Reached
            && stop.pause == Pause::Unasked
        {
            stop.pause = Pause::Starved(first);
        }
        let port = self.cells.channel;
        if stop.pause != Pause::Starved(port) || scratch.exit.is_some() {
            return Err(self.settle(stop, Style::Paced, scratch));
        }
        if !stop.has_renewed && port == first {
            visit.touched = false;
            reader.close();
        } else if stop.lap_start == 0 && stop.spent == 0 {
            self.ports.iter_mut().for_each(Port::close_briskly);
        } else {
            return Err(self.settle(stop, Style::Paced, scratch));
        }
        let (length, ports) = (self.pace.end_brief_lap(), &*self.ports);
        Ok(Dash { reader: ports[port as usize].reader(), point: self.point(), length, ports })
    }

    /// After a dash: the port of its reader.
    pub(crate) fn waiting_port(&self) -> u32 {
        self.cells.channel
    }

    /// The number of dashes since the last call, and the assumed length of each.
    #[inline]
    pub(crate) fn take_dashes(&mut self) -> (u32, Nanos) {
        let (count, last) = self.pace.take_brief_laps();
        // A long lap may have been timed since.
        let length = last.min(BRIEF);
        self.ledger.add_time(Nanos::from(count) * length);
        (count, length)
    }
}

impl<'a> Dash<'a> {
    /// The output whose reader is owed a wake-up, if no other party is.
    #[inline(always)]
    pub(crate) fn sole_wake(&self) -> Option<&'a Channel> {
        let mut sole = None;
        for port in self.ports {
            match &port.cursor {
                Cursor::Writer(writer) if !writer.owes_wake() => {}
                Cursor::Reader(reader) if !reader.owes_wake() => {}
                Cursor::Writer(writer) if sole.is_none() => sole = Some(&**writer.channel()),
                _ => return None,
            }
        }
        sole
    }
}
