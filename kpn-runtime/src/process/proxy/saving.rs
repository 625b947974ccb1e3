//! A proxy's part in a snapshot.

use super::Proxy;
use crate::channel::Reader;
use crate::process::Machine;
use crate::process::durable::Suspended;
use crate::process::port::Cursor;

impl Proxy {
    /// A copy of a plain process's state. It runs the user's `Clone`.
    pub(crate) fn copy_state(&self) -> Option<Suspended> {
        let Machine::Plain(state) = &self.machine else { return None };
        Suspended::new(state.fork(), self.point())
    }

    pub(crate) fn readers(&mut self) -> impl Iterator<Item = &mut Reader> {
        self.ports.iter_mut().filter_map(|port| match &mut port.cursor {
            Cursor::Reader(reader) => Some(reader),
            Cursor::Writer(_) => None,
        })
    }
}
