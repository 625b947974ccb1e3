//! How generated code turns senders and receivers into ports, and back inside `reconfigure`.
//!
//! A call such as `Stage(receiver, sender)` gives its ends to a `Wiring`, which returns a *port*
//! for each: the typed index by which the body of the process refers to that channel. A *bundle* is
//! a parameter that holds several channels.
//!
//! Inside `reconfigure`, children are called in the same way, and so need ends as arguments. The
//! `Subnet` that collects the children makes those, from the channels that the block declares and
//! from the parent's own ports.

use super::end::EndState;
use super::{Receiver, Sender};
use crate::channel::{Channel, Kind, Side};
use crate::error::Failure;
use crate::process::{Bundle, Declared, In, Ins, Out, Outs, Subnet, Wiring};
use std::iter::once;
use std::marker::PhantomData;

/// A [`Sender`] or a [`Receiver`]: the callee's signature picks the end of a declared channel.
#[diagnostic::on_unimplemented(
    message = "a channel is passed where `{Self}` is expected",
    label = "this is a channel"
)]
pub trait End: Sized {
    /// The channel's token type.
    type Token;

    /// Takes this end of a declared channel.
    fn bind(subnet: &mut Subnet, channel: Declared<Self::Token>) -> Result<Self, Failure>;
}

impl<T> End for Receiver<T> {
    type Token = T;

    fn bind(subnet: &mut Subnet, channel: Declared<T>) -> Result<Self, Failure> {
        Ok(Receiver::from_state(EndState::owning(subnet.bind(channel, Side::Reading)?)))
    }
}

impl<T> End for Sender<T> {
    type Token = T;

    fn bind(subnet: &mut Subnet, channel: Declared<T>) -> Result<Self, Failure> {
        Ok(Sender::from_state(EndState::owning(subnet.bind(channel, Side::Writing)?)))
    }
}

impl Wiring {
    fn receivers<T: Send + 'static>(
        &mut self,
        ends: impl Iterator<Item = Receiver<T>>,
        is_bundle: bool,
        allow_cloning: Option<fn(&Channel)>,
    ) -> Ins<T> {
        let mut sources = ends.map(|end| end.state.into_source(Kind::of::<T>()));
        let (first, count) = self.parameter(&mut sources, is_bundle, allow_cloning);
        Ins(first, count, PhantomData)
    }

    fn senders<T: Send + 'static>(
        &mut self,
        ends: impl Iterator<Item = Sender<T>>,
        is_bundle: bool,
    ) -> Outs<T> {
        let mut sources = ends.map(|end| end.state.into_source(Kind::of::<T>()));
        let (first, count) = self.parameter(&mut sources, is_bundle, None);
        Outs(first, count, PhantomData)
    }

    /// An input whose tokens are moved out.
    pub fn input<T: Send + 'static>(&mut self, end: Receiver<T>) -> In<T> {
        self.receivers(once(end), false, None).at(0)
    }

    /// A bundle of them.
    pub fn inputs<T: Send + 'static>(&mut self, ends: Vec<Receiver<T>>) -> Ins<T> {
        self.receivers(ends.into_iter(), true, None)
    }

    /// An input whose tokens are cloned.
    pub fn cloned_input<T: Clone + Send + Sync + 'static>(&mut self, end: Receiver<T>) -> In<T> {
        self.receivers(once(end), false, Some(Channel::allow_cloning::<T>)).at(0)
    }

    /// A bundle of them.
    pub fn cloned_inputs<T: Clone + Send + Sync + 'static>(
        &mut self,
        ends: Vec<Receiver<T>>,
    ) -> Ins<T> {
        self.receivers(ends.into_iter(), true, Some(Channel::allow_cloning::<T>))
    }

    /// An output.
    pub fn output<T: Send + 'static>(&mut self, end: Sender<T>) -> Out<T> {
        self.senders(once(end), false).at(0)
    }

    /// A bundle of outputs.
    pub fn outputs<T: Send + 'static>(&mut self, ends: Vec<Sender<T>>) -> Outs<T> {
        self.senders(ends.into_iter(), true)
    }
}

impl Subnet {
    /// One end of a declared channel.
    pub fn end<E: End>(&mut self, channel: Declared<E::Token>) -> Result<E, Failure> {
        E::bind(self, channel)
    }

    /// One end of each channel in a declared bundle.
    pub fn ends<E: End>(&mut self, bundle: Bundle<E::Token>) -> Result<Vec<E>, Failure> {
        (0..bundle.len()).map(|lane| self.end(bundle.lane(lane)?)).collect()
    }

    /// An input of the process that reconfigures.
    pub fn input<T>(&mut self, port: In<T>) -> Result<Receiver<T>, Failure> {
        Ok(Receiver::from_state(EndState::Inherited(port.index())))
    }

    /// A bundle of its inputs.
    pub fn inputs<T>(&mut self, ports: Ins<T>) -> Result<Vec<Receiver<T>>, Failure> {
        (0..ports.len()).map(|lane| self.input(ports.at(lane))).collect()
    }

    /// An output of the process that reconfigures.
    pub fn output<T>(&mut self, port: Out<T>) -> Result<Sender<T>, Failure> {
        Ok(Sender::from_state(EndState::Inherited(port.index())))
    }

    /// A bundle of its outputs.
    pub fn outputs<T>(&mut self, ports: Outs<T>) -> Result<Vec<Sender<T>>, Failure> {
        (0..ports.len()).map(|lane| self.output(ports.at(lane))).collect()
    }
}
