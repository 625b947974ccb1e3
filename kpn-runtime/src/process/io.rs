//! The ports, as the step of a plain machine uses them.
//!
//! A step is given an `Io`, and *opens* each of its ports from that. An open port is a local of the
//! step, so the compiler can keep its cursor in registers. A send or a receive is a few inline
//! instructions while the span lasts. At the span's edge it calls one of the `SlowPaths`, which
//! `slice.rs` carries out.

mod select;

use super::indices::outside_bundle;
use super::port::Port;
use super::port_state::{Bound, PortState};
use super::slice::{Renewal, SharedSlice, Slice};
use super::{Allowance, Cells, In, Ins, Out, Outs, lane_runs};
use crate::Error;
use crate::channel::{ClonedRun, ReadSpan, Reader, WriteRun, WriteSpan, Writer};
use std::marker::PhantomData;

/// The outcome of a receive in a plain process.
pub enum Recv<T> {
    /// The next token.
    Token(T),
    /// The stream has ended.
    End,
    /// Suspend, and try again on resumption.
    Wait,
}

/// The slow paths, behind a trait so that a port's type has only one lifetime. They are described
/// at the methods of the same names on [`Slice`].
pub(super) trait SlowPaths: super::select::SelectPaths {
    fn renew(&self, reader: &mut Reader, port_state: &mut PortState) -> Renewal;
    fn reserve(&self, writer: &mut Writer, port_state: &mut PortState, overrun: bool);
    fn reserve_run(&self, writer: &mut Writer, port_state: &mut PortState) -> bool;
    fn sent(&self, writer: &Writer, port_state: &PortState) -> bool;
    fn memory_left(&self) -> usize;
    fn sent_part(&self, writer: &Writer, port_state: &PortState) -> bool;
    fn note_run(&self);
    fn fail(&self, error: &Error);
}

/// Tells the statistics of a port's first run. It is out of line since each run has a copy of the call.
#[inline(never)]
fn note_run(slow: &dyn SlowPaths, port_state: &mut PortState) {
    if port_state.note_run() {
        slow.note_run();
    }
}

/// As [`note_run`], for a bundle.
#[inline(never)]
pub(super) fn note_runs(slow: &dyn SlowPaths, ports: &mut [Port]) {
    if let Some(port) = ports.first_mut() {
        note_run(slow, &mut port.port_state);
    }
}

impl SlowPaths for SharedSlice<'_> {
    fn memory_left(&self) -> usize {
        self.borrow().executor.budget().map_or(usize::MAX, |budget| budget.left())
    }

    fn note_run(&self) {
        self.borrow().executor.note_run();
    }

    fn fail(&self, error: &Error) {
        self.borrow_mut().fail(error);
    }

    fn renew(&self, reader: &mut Reader, port_state: &mut PortState) -> Renewal {
        Slice::renew(&mut self.borrow_mut(), reader, port_state)
    }

    fn reserve(&self, writer: &mut Writer, port_state: &mut PortState, overrun: bool) {
        Slice::reserve(&mut self.borrow_mut(), writer, port_state, overrun);
    }

    fn reserve_run(&self, writer: &mut Writer, port_state: &mut PortState) -> bool {
        Slice::reserve_run(&mut self.borrow_mut(), writer, port_state)
    }

    fn sent(&self, writer: &Writer, port_state: &PortState) -> bool {
        Slice::sent(&mut self.borrow_mut(), writer, port_state)
    }

    fn sent_part(&self, writer: &Writer, port_state: &PortState) -> bool {
        Slice::sent_part(&mut self.borrow_mut(), writer, port_state)
    }
}

/// A step's access to the process's ports.
pub struct Io<'a> {
    /// The ports that have not been opened.
    pub(super) ports: &'a mut [Port],
    pub(super) slow: &'a dyn SlowPaths,
}

impl Allowance for Io<'_> {
    fn bytes(this: &Self) -> usize {
        this.slow.memory_left()
    }
}

impl<'a> Io<'a> {
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Io<'_> {
        Io { ports: self.ports, slow: self.slow }
    }

    /// Whether the step resumes at an input that has a single token for it.
    #[inline(always)]
    pub(crate) fn has_one_token(&self, cells: &Cells) -> bool {
        let port = self.ports.get(cells.channel as usize);
        port.is_some_and(|port| port.port_state.bound == Bound::OnlyToken)
    }

    /// Takes the next `count` ports, which start at the index `first`.
    #[inline(always)]
    fn split(&mut self, first: u32, count: u32) -> &'a mut [Port] {
        let (taken, rest) = std::mem::take(&mut self.ports).split_at_mut(count as usize);
        self.ports = rest;
        debug_assert!(taken.first().is_none_or(|port| port.port_state.index == first));
        taken
    }

    /// Opens an input. Every port is opened, in order, so most places are known when compiling.
    #[inline(always)]
    pub fn input<T: 'static>(&mut self, port: In<T>) -> Input<'a, T> {
        Input::new(&mut self.split(port.0, 1)[0], self.slow)
    }

    /// Opens a bundle of inputs.
    #[inline(always)]
    pub fn inputs<T>(&mut self, ports: Ins<T>) -> Inputs<'a, T> {
        Inputs { ports: self.split(ports.0, ports.1), slow: self.slow, token: PhantomData }
    }

    /// Opens an output.
    #[inline(always)]
    pub fn output<T: 'static>(&mut self, port: Out<T>) -> Output<'a, T> {
        Output::new(&mut self.split(port.0, 1)[0], self.slow)
    }

    /// Opens a bundle of outputs.
    #[inline(always)]
    pub fn outputs<T>(&mut self, ports: Outs<T>) -> Outputs<'a, T> {
        Outputs { ports: self.split(ports.0, ports.1), slow: self.slow, token: PhantomData }
    }
}

/// An open input.
pub struct Input<'a, T> {
    span: ReadSpan<'a, T>,
    port_state: &'a mut PortState,
    slow: &'a dyn SlowPaths,
}

impl<'a, T: 'static> Input<'a, T> {
    #[inline(always)]
    fn new(port: &'a mut Port, slow: &'a dyn SlowPaths) -> Self {
        let (reader, port_state) = port.input();
        Input { span: reader.read_span(), port_state, slow }
    }
}

/// A receive has used up its span. A fast slice that has had its one token suspends at once, and
/// any other takes the slow path.
#[inline(always)]
pub(super) fn renew(
    slow: &dyn SlowPaths,
    reader: &mut Reader,
    port_state: &mut PortState,
) -> Renewal {
    if port_state.reach_bound() {
        return Renewal::Suspend;
    }
    std::hint::cold_path();
    slow.renew(reader, port_state)
}

impl<T: Clone + Sync> Input<'_, T> {
    /// The stream's position, and the tokens that can be received without a slow path.
    #[inline(always)]
    pub(crate) fn ahead(&self) -> (u64, &[T]) {
        (self.span.position(), self.span.ahead())
    }

    /// As [`ReadSpan::look_back`].
    #[inline(always)]
    pub(crate) fn look_back(&self, count: usize) -> &[T] {
        self.span.look_back(count)
    }

    /// As [`ReadSpan::run_after`].
    #[inline(always)]
    pub(crate) fn run_after(&mut self, count: usize, length: usize) -> (ClonedRun<'_, T>, &[T]) {
        note_run(self.slow, self.port_state);
        self.span.run_after(count, length)
    }

    /// Consumes some of those tokens, at least one, without cloning them.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        self.span.skip(count);
    }

    /// The tokens that a run may have.
    #[inline(always)]
    pub fn ready(&self) -> usize {
        self.span.ahead().len()
    }

    /// The next `length` tokens, which must be ready.
    #[inline(always)]
    pub fn run(&mut self, length: usize) -> ClonedRun<'_, T> {
        note_run(self.slow, self.port_state);
        self.span.run(length)
    }

    /// Lends the input, as a bundle lends one of its own.
    #[inline(always)]
    pub fn lend<R>(&mut self, action: impl FnOnce(&mut Input<'_, T>) -> R) -> R {
        action(self)
    }

    /// Receives the next token, which is a clone if the process may be replayed.
    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn recv(&mut self) -> Recv<T> {
        while self.span.is_empty() {
            let (slow, port_state) = (self.slow, &mut *self.port_state);
            match self.span.with(move |reader| renew(slow, reader, port_state)) {
                Renewal::Span => {}
                Renewal::End => return Recv::End,
                Renewal::Suspend => return Recv::Wait,
            }
        }
        Recv::Token(self.span.next())
    }
}

/// An open output.
pub struct Output<'a, T> {
    pub(super) span: WriteSpan<'a, T>,
    pub(super) port_state: &'a mut PortState,
    pub(super) slow: &'a dyn SlowPaths,
}

/// The kind of statement that sends a token, which decides what happens at a span's edge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SentAs {
    /// One after which the process can suspend, as in `v <- x`.
    Token,
    /// Part of a `v <- ..items`, which cannot suspend. Its span is an ordinary one, so it may stay
    /// open for the statements that follow.
    Item,
    /// The same, once the items have used up a span. They may pass the capacity.
    Overrun,
}

/// Sends the first or the last token of a span, and returns whether the process may go on. The last
/// comes here too, so that a full channel suspends the process before it computes another token.
#[cold]
#[inline(never)]
fn send_at_edge<T: 'static>(
    slow: &dyn SlowPaths,
    writer: &mut Writer,
    port_state: &mut PortState,
    token: T,
    sent_as: SentAs,
) -> bool {
    if !writer.has_span() {
        slow.reserve(writer, port_state, sent_as == SentAs::Overrun);
    }
    writer.inspect(&token);
    writer.push(token);
    writer.has_span()
        || match sent_as {
            SentAs::Token => slow.sent(writer, port_state),
            SentAs::Item | SentAs::Overrun => slow.sent_part(writer, port_state),
        }
}

impl<'a, T: 'static> Output<'a, T> {
    #[inline(always)]
    pub(super) fn new(port: &'a mut Port, slow: &'a dyn SlowPaths) -> Self {
        let (writer, port_state) = port.output();
        Output { span: writer.write_span(), port_state, slow }
    }

    /// Sends the token, inline unless it is at the span's edge. Returns whether the process may go
    /// on.
    #[inline(always)]
    pub(super) fn put(&mut self, token: T, sent_as: SentAs) -> bool {
        if self.span.has_spare() {
            self.span.write(token);
            return true;
        }
        let (slow, port_state) = (self.slow, &mut *self.port_state);
        self.span.with(move |writer| send_at_edge(slow, writer, port_state, token, sent_as))
    }

    /// Sends the token. On `false`, suspend and resume after the send.
    #[inline(always)]
    pub fn send(&mut self, token: T) -> bool {
        self.put(token, SentAs::Token)
    }

    /// The slots that a run may have.
    #[inline(always)]
    pub fn ready(&self) -> usize {
        self.span.spare()
    }

    /// The next `length` slots, which must be ready.
    #[inline(always)]
    pub fn run(&mut self, length: usize) -> WriteRun<'_, T> {
        note_run(self.slow, self.port_state);
        self.span.run(length)
    }
}

#[inline(always)]
#[track_caller]
fn lane_of(ports: &mut [Port], lane: usize) -> &mut Port {
    if lane >= ports.len() {
        outside_bundle(lane, ports.len());
    }
    &mut ports[lane]
}

/// An open bundle of inputs.
pub struct Inputs<'a, T> {
    ports: &'a mut [Port],
    slow: &'a dyn SlowPaths,
    token: PhantomData<fn() -> T>,
}

impl<T: Clone + Sync + 'static> Inputs<'_, T> {
    /// Lends one input.
    #[inline(always)]
    #[track_caller]
    pub fn lend<R>(&mut self, lane: usize, action: impl FnOnce(&mut Input<'_, T>) -> R) -> R {
        action(&mut Input::new(lane_of(self.ports, lane), self.slow))
    }

    /// As [`Input::ready`], for all lanes at once.
    #[inline(always)]
    pub fn ready(&mut self) -> usize {
        lane_runs::ready(self.ports, |port| port.input().0.clonable())
    }

    /// As [`Input::run`], for each lane.
    #[inline(always)]
    pub fn run(&mut self, length: usize) -> impl Iterator<Item = ClonedRun<'_, T>> {
        note_runs(self.slow, self.ports);
        self.ports.iter_mut().map(
            #[inline(always)]
            move |port| port.input().0.cloned_run(length),
        )
    }

    /// As [`Input::recv`].
    #[inline(always)]
    #[track_caller]
    pub fn recv(&mut self, lane: usize) -> Recv<T> {
        let port = lane_of(self.ports, lane);
        match port.input().0.clone_out() {
            Some(token) => Recv::Token(token),
            None => Input::new(port, self.slow).recv(),
        }
    }
}

/// An open bundle of outputs.
pub struct Outputs<'a, T> {
    ports: &'a mut [Port],
    slow: &'a dyn SlowPaths,
    token: PhantomData<fn(T)>,
}

impl<T: 'static> Outputs<'_, T> {
    /// As [`Output::ready`], for all lanes at once.
    #[inline(always)]
    pub fn ready(&mut self) -> usize {
        lane_runs::ready(self.ports, |port| port.output().0.spare())
    }

    /// As [`Output::run`], for each lane.
    #[inline(always)]
    pub fn run(&mut self, length: usize) -> impl Iterator<Item = WriteRun<'_, T>> {
        note_runs(self.slow, self.ports);
        self.ports.iter_mut().map(
            #[inline(always)]
            move |port| port.output().0.run(length),
        )
    }

    /// As [`Output::send`].
    #[inline(always)]
    #[track_caller]
    pub fn send(&mut self, lane: usize, token: T) -> bool {
        let (writer, port_state) = lane_of(self.ports, lane).output();
        match writer.push_within(token) {
            Ok(()) => true,
            Err(token) => send_at_edge(self.slow, writer, port_state, token, SentAs::Token),
        }
    }

    /// As [`Output::send_all`].
    #[inline(always)]
    #[track_caller]
    pub fn send_all(
        &mut self,
        lane: usize,
        items: impl IntoIterator<Item = T>,
        is_batched: bool,
    ) -> bool {
        Output::new(lane_of(self.ports, lane), self.slow).send_all(items, is_batched)
    }
}
