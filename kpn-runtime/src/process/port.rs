//! A port: an instance's cursor in one channel, with what the slow paths remember of it.
//!
//! This file has what the proxy does to a port between steps, whichever way the port faces. What a
//! step does with one is in `io.rs`.

use super::port_state::{Bound, PortState};
use crate::channel::{Channel, Reader, Side, Writer};

pub(crate) enum Cursor {
    Reader(Reader),
    Writer(Writer),
}

pub(crate) struct Port {
    pub(crate) cursor: Cursor,
    pub(crate) port_state: PortState,
}

impl Port {
    #[inline(always)]
    pub(super) fn input(&mut self) -> (&mut Reader, &mut PortState) {
        let Cursor::Reader(reader) = &mut self.cursor else { panic!("the port is an output") };
        (reader, &mut self.port_state)
    }

    #[inline(always)]
    pub(super) fn output(&mut self) -> (&mut Writer, &mut PortState) {
        let Cursor::Writer(writer) = &mut self.cursor else { panic!("the port is an input") };
        (writer, &mut self.port_state)
    }

    pub(crate) fn position(&self) -> u64 {
        match &self.cursor {
            Cursor::Reader(reader) => reader.position(),
            Cursor::Writer(writer) => writer.position(),
        }
    }

    #[inline]
    pub(crate) fn channel(&self) -> &Channel {
        match &self.cursor {
            Cursor::Reader(reader) => reader.channel(),
            Cursor::Writer(writer) => writer.channel(),
        }
    }

    /// If the other end waits for what this port has done: the channel, and the side to wake.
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

    /// Writes on the channel the position at which the other end is to wake this one.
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

    /// Whether the port is an input.
    pub(crate) fn is_input(&self) -> bool {
        matches!(self.cursor, Cursor::Reader(_))
    }

    /// Opens the span that a receive was waiting for, which spares it the slow path.
    #[inline]
    pub(super) fn reopen(&mut self, stride: u64) {
        if let Cursor::Reader(reader) = &mut self.cursor
            && reader.reopen(stride)
        {
            self.port_state.touched = true;
            self.port_state.bound = Bound::stride_if(reader.span() == stride);
        }
    }

    /// Tells the channel what a slice did. With `lingers`, a writer's span stays open for the next
    /// slice. That is not done for tokens that own memory, which must be dropped if the reader
    /// leaves meanwhile.
    #[inline(always)]
    pub(super) fn close(&mut self, lingers: bool) {
        self.close_quickly();
        if let Cursor::Writer(writer) = &mut self.cursor {
            if !lingers {
                writer.close();
            }
            writer.note_fill();
        }
    }

    /// Between two fast slices: closes a span that has been read to its end.
    #[inline]
    pub(super) fn pause(&mut self) {
        if let Cursor::Reader(reader) = &mut self.cursor
            && reader.span() == 0
        {
            reader.close();
            reader.report();
        }
        // What is left of a span says nothing of how long a whole one takes.
        self.port_state.bound = Bound::Channel;
    }

    /// As `close` with `lingers`, but leaves the statistics for a later slice.
    #[inline(always)]
    pub(super) fn close_quickly(&mut self) {
        let was_touched = std::mem::take(&mut self.port_state.touched);
        match &mut self.cursor {
            Cursor::Reader(reader) if was_touched => {
                reader.close();
                reader.report();
            }
            Cursor::Reader(_) => {}
            Cursor::Writer(writer) => {
                if writer.is_owning() {
                    writer.close();
                }
                // What is left of the span says nothing of how long a whole one takes.
                self.port_state.bound = Bound::Channel;
            }
        }
    }
}
