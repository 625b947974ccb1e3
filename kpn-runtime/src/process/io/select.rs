//! `select` in a plain step.
//!
//! A `select` finds its inputs by their indices. But a plain step has opened each port as a local
//! of its own, with its own type. So it lends those that the statement names, as a list of
//! `NamedInput`s, which is searched for the index.

use super::{Input, Inputs, Io};
use crate::channel::Reader;
use crate::process::Cells;
use crate::process::port_state::PortState;
use crate::process::select::{Arm, Choice, SelectAttempt, SelectInputs, Selector};

/// An open input or bundle, whatever its token type.
trait LendsReader {
    /// Does nothing unless the port is one of its own.
    fn lend_reader(&mut self, port: u32, action: &mut dyn FnMut(&mut Reader, &mut PortState));
}

impl<T: Clone + Sync> LendsReader for Input<'_, T> {
    fn lend_reader(&mut self, port: u32, action: &mut dyn FnMut(&mut Reader, &mut PortState)) {
        if self.port_state.index == port {
            self.span.with(|reader| action(reader, self.port_state));
        }
    }
}

impl<T> LendsReader for Inputs<'_, T> {
    fn lend_reader(&mut self, port: u32, action: &mut dyn FnMut(&mut Reader, &mut PortState)) {
        let first = self.ports.first().map_or(0, |first| first.port_state.index);
        if let Some(lane) = port.checked_sub(first).and_then(|it| self.ports.get_mut(it as usize)) {
            let (reader, port_state) = lane.input();
            action(reader, port_state);
        }
    }
}

/// A channel parameter that a `select` names.
pub struct NamedInput<'a>(&'a mut dyn LendsReader);

impl<T: Clone + Sync> Input<'_, T> {
    /// Lends the input to a `select`.
    #[inline(always)]
    pub fn named(&mut self) -> NamedInput<'_> {
        NamedInput(self)
    }
}

impl<T> Inputs<'_, T> {
    /// Lends the bundle to a `select`.
    #[inline(always)]
    pub fn named(&mut self) -> NamedInput<'_> {
        NamedInput(self)
    }
}

impl SelectInputs for [NamedInput<'_>] {
    #[inline]
    fn lend<R>(&mut self, port: u32, action: impl FnOnce(&mut Reader, &mut PortState) -> R) -> R {
        // `lend_reader` takes a `FnMut`, and at most one input calls it. The `Option` lets it run a
        // `FnOnce`.
        let (mut action, mut result) = (Some(action), None);
        for NamedInput(input) in self {
            input.lend_reader(port, &mut |reader, port_state| {
                result = action.take().map(|action| action(reader, port_state));
            });
            if let Some(result) = result {
                return result;
            }
        }
        unreachable!("an arm's input is among those that its `select` names")
    }
}

impl<const ARMS: usize> Selector<ARMS> {
    /// The choice, if there is one yet. For [`Choice::Wait`], it fills the reserved cells.
    #[inline]
    pub fn try_choose<const INPUTS: usize>(
        &mut self,
        arms: [Arm; ARMS],
        point: u32,
        mut inputs: [NamedInput<'_>; INPUTS],
        io: &Io<'_>,
        cells: &mut Cells,
    ) -> Choice {
        self.select(&arms, SelectAttempt { inputs: &mut inputs[..], slow: io.slow, cells, point })
    }
}
