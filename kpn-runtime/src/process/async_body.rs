//! The channel statements of exclusive and blocking processes, whose bodies are `async` blocks.
//!
//! A step of such a process polls its body once, and a channel statement that must wait returns
//! `Pending`. No waker is used, since the scheduler wakes the process through its channels.
//!
//! The ports belong to the proxy, and `poll` has no way to pass them in. So a body holds only their
//! indices. `step` puts the ports in a *frame* on its stack, and points the thread-local `FRAME` to
//! it. The user's code may run while the frame is borrowed, as in a token's `Drop`, and might use a
//! port too. So the frame is *hidden* meanwhile: `FRAME` is null, and such a use panics.
//!
//! Invariant: `FRAME` is null, or points to the frame of a `step` that is running further up this
//! thread's stack, and that nothing is borrowing.

mod select;

use super::io::{self, Output};
use super::lane_runs;
use super::machine::{Exit, report};
use super::slice::Renewal;
use super::{Allowance, Cells, In, Ins, Io, Out, Outs, Port, Step};
use crate::channel::{MovedRun, WriteRun};
use crate::error::Failure;
use std::cell::Cell;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

const OUTSIDE: &str = "a channel statement ran outside its process";

/// The frame: what a channel statement needs from the step that is polling its body.
struct StepContext<'a> {
    cells: &'a mut Cells,
    io: Io<'a>,
    /// Whether a [`LentPorts`] points to it.
    is_lent: bool,
}

impl Drop for StepContext<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // Generated code never suspends with its ports lent. If a body did, it would keep a pointer
        // to this frame, which is about to go. A panic could be caught and the pointer used later,
        // so the program aborts.
        if self.is_lent {
            std::process::abort();
        }
    }
}

thread_local! {
    static FRAME: Cell<*mut ()> = const { Cell::new(std::ptr::null_mut()) };
}

/// Puts a pointer back into `FRAME`, on return and on unwinding.
struct Restore(*mut ());

impl Drop for Restore {
    #[inline(always)]
    fn drop(&mut self) {
        FRAME.set(self.0);
    }
}

/// Polls the body once, with `FRAME` pointing to these ports. If the body ends, `exit` says how.
// Out of line, it would copy `io` in wider pieces than were stored, which stalls every switch.
#[inline(always)]
pub(super) fn step(
    body: Pin<&mut (dyn Future<Output = Result<Step, Failure>> + Send)>,
    cells: &mut Cells,
    io: Io<'_>,
    exit: &mut Option<Exit>,
) {
    let mut frame =
        StepContext { cells, io: Io { ports: io.ports, slow: io.slow }, is_lent: false };
    let _outer = Restore(FRAME.replace((&raw mut frame).cast()));
    if let Poll::Ready(step) = body.poll(&mut Context::from_waker(Waker::noop())) {
        report(step, exit);
    }
}

/// Lends a port to `action`, without the cost of hiding the frame meanwhile.
///
/// # Safety
/// `action` runs none of the user's code, and no channel statement.
#[inline(always)]
unsafe fn with_port<R>(index: u32, action: impl FnOnce(&mut Port) -> R) -> R {
    // SAFETY: as for this function.
    unsafe { with_open_frame(|frame| action(&mut frame.io.ports[index as usize])) }
}

/// As [`with_port`], for the whole frame.
///
/// # Safety
/// `action` runs none of the user's code, and no channel statement.
#[inline(always)]
unsafe fn with_open_frame<R>(action: impl FnOnce(&mut StepContext<'_>) -> R) -> R {
    // SAFETY: by the invariant, and nothing else can borrow the frame before `action` returns.
    let frame = unsafe { FRAME.get().cast::<StepContext<'_>>().as_mut() };
    action(frame.expect(OUTSIDE))
}

/// Lends the frame to `action`, and hides it meanwhile. So `action` may run the user's code.
#[inline(always)]
fn with_frame<R>(action: impl FnOnce(&mut StepContext<'_>) -> R) -> R {
    let lent = Restore(FRAME.replace(std::ptr::null_mut()));
    // SAFETY: by the invariant; `FRAME` stays null for as long as this borrow lasts.
    let frame = unsafe { lent.0.cast::<StepContext<'_>>().as_mut() };
    action(frame.expect(OUTSIDE))
}

/// The ports of the step that is polling a body, for as long as a loop moves runs of tokens. The
/// loop may hold the user's code, so the frame is hidden meanwhile.
pub struct LentPorts(Restore);

impl LentPorts {
    /// Borrows them, until a moment before the body next suspends.
    #[inline(always)]
    pub fn borrow() -> Self {
        with_frame(|frame| frame.is_lent = true);
        LentPorts(Restore(FRAME.replace(std::ptr::null_mut())))
    }

    #[inline(always)]
    fn frame(&mut self) -> *mut StepContext<'_> {
        self.0.0.cast()
    }

    /// The ports, from which to take runs.
    #[inline(always)]
    pub fn ports(&mut self) -> RunPorts<'_> {
        // SAFETY: a frame does not end while it is lent, and `FRAME` does not point to it.
        let frame = unsafe { &mut *self.frame() };
        RunPorts { io: frame.io.reborrow(), first: 0 }
    }
}

impl Drop for LentPorts {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: as in `ports`.
        unsafe { &mut *self.frame() }.is_lent = false;
    }
}

/// Gives each port's run, in the order of the ports.
pub struct RunPorts<'a> {
    /// The ports from the index `first` on.
    io: Io<'a>,
    first: u32,
}

impl<'a> RunPorts<'a> {
    /// Splits off `count` ports from the index `first`, and passes over any before them.
    ///
    /// The statistics count only a run that `is_batch`, as one that could be vectorised.
    #[inline(always)]
    fn take(&mut self, first: u32, count: u32, is_batch: bool) -> &'a mut [Port] {
        let skipped = (first - self.first) as usize;
        let rest = &mut std::mem::take(&mut self.io.ports)[skipped..];
        let (taken, rest) = rest.split_at_mut(count as usize);
        self.io.ports = rest;
        self.first = first + count;
        if is_batch {
            io::note_runs(self.io.slow, taken);
        }
        taken
    }

    /// The next `length` tokens of an input, which must be ready.
    #[inline(always)]
    pub fn input<T: 'static>(
        &mut self,
        port: In<T>,
        length: usize,
        is_batch: bool,
    ) -> MovedRun<'a, T> {
        self.take(port.0, 1, is_batch)[0].input().0.moved_run(length)
    }

    /// The next `length` slots of an output, which must be ready.
    #[inline(always)]
    pub fn output<T: 'static>(
        &mut self,
        port: Out<T>,
        length: usize,
        holds_back: bool,
    ) -> WriteRun<'a, T> {
        self.take(port.0, 1, holds_back)[0].output().0.run(length).holding_back(holds_back)
    }

    /// As `input`, for each lane of a bundle.
    #[inline(always)]
    pub fn inputs<T: 'static>(
        &mut self,
        ports: Ins<T>,
        length: usize,
        is_batch: bool,
    ) -> impl Iterator<Item = MovedRun<'a, T>> + use<'a, T> {
        let lanes = self.take(ports.0, ports.1, is_batch).iter_mut();
        lanes.map(
            #[inline(always)]
            move |port| port.input().0.moved_run(length),
        )
    }

    /// As `output`, for each lane of a bundle.
    #[inline(always)]
    pub fn outputs<T: 'static>(
        &mut self,
        ports: Outs<T>,
        length: usize,
        holds_back: bool,
    ) -> impl Iterator<Item = WriteRun<'a, T>> + use<'a, T> {
        let lanes = self.take(ports.0, ports.1, holds_back).iter_mut();
        lanes.map(
            #[inline(always)]
            move |port| port.output().0.run(length).holding_back(holds_back),
        )
    }
}

#[inline(always)]
fn lanes_ready(first: u32, count: u32, ready: impl Fn(&mut Port) -> usize) -> usize {
    with_frame(|frame| {
        lane_runs::ready(&mut frame.io.ports[first as usize..][..count as usize], ready)
    })
}

impl<T> Ins<T> {
    /// As [`In::ready`], for all lanes at once.
    #[inline(always)]
    pub fn ready(self) -> usize {
        lanes_ready(self.0, self.1, |port| port.input().0.movable())
    }
}

impl<T> Outs<T> {
    /// As [`Out::ready`], for all lanes at once.
    #[inline(always)]
    pub fn ready(self) -> usize {
        lanes_ready(self.0, self.1, |port| port.output().0.spare())
    }
}

/// Stands for the [`Io`] of the step that is polling a body.
pub struct PolledIo;

impl Allowance for PolledIo {
    fn bytes(_: &Self) -> usize {
        with_frame(|frame| Allowance::bytes(&frame.io))
    }
}

/// The future of a receive. It is not a `poll_fn`, whose `poll` the compiler may leave out of line.
struct Receiving<T> {
    port: In<T>,
    point: u32,
}

impl<T: 'static> Future for Receiving<T> {
    type Output = Option<T>;

    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<T>> {
        let cells = Cells { channel: self.port.0, variable: self.point };
        // SAFETY: `move_out` only moves a token.
        if let Some(token) = unsafe { with_port(cells.channel, |port| port.input().0.move_out()) } {
            return Poll::Ready(Some(token));
        }
        // Notes where the process is, in case it suspends. A fast slice that has had its one token
        // does so without a look at the channel.
        let suspend = |frame: &mut StepContext<'_>| {
            let (reader, port_state) = frame.io.ports[cells.channel as usize].input();
            *frame.cells = cells;
            reader.span() == 0 && port_state.reach_bound()
        };
        // SAFETY: that only notes where the process is.
        if unsafe { with_open_frame(suspend) } { Poll::Pending } else { self.port.recv_at_edge() }
    }
}

impl<T: 'static> In<T> {
    /// The process's port with that index. Using it panics if it is no input of `T`.
    pub(crate) fn at(index: u32) -> Self {
        In(index, PhantomData)
    }

    /// Moves the next token out; `None` at the end of the stream.
    #[inline(always)]
    pub fn recv(self, point: u32) -> impl Future<Output = Option<T>> + Send {
        Receiving { port: self, point }
    }

    /// The tokens that a run may have.
    #[inline(always)]
    pub fn ready(self) -> usize {
        // SAFETY: `movable` only reads the cursor.
        unsafe { with_port(self.0, |port| port.input().0.movable()) }
    }

    /// Calls `action` with the number of tokens that are ready, up to `most`, and their run.
    #[inline(always)]
    pub(crate) fn with_run(self, most: usize, action: impl FnOnce(usize, MovedRun<'_, T>)) {
        with_frame(|frame| {
            let reader = frame.io.ports[self.0 as usize].input().0;
            let length = reader.movable().min(most);
            action(length, reader.moved_run(length));
        });
    }

    /// The slow path of a receive: opens spans until one has a token, or the process must suspend.
    #[inline(never)]
    fn recv_at_edge(self) -> Poll<Option<T>> {
        with_frame(|frame| {
            let (reader, port_state) = frame.io.ports[self.0 as usize].input();
            loop {
                if let Some(token) = reader.take() {
                    return Poll::Ready(Some(token));
                }
                match io::renew(frame.io.slow, reader, port_state) {
                    Renewal::Span => {}
                    Renewal::End => return Poll::Ready(None),
                    Renewal::Suspend => return Poll::Pending,
                }
            }
        })
    }
}

/// Notes in the reserved cells where the body is about to suspend.
#[inline(always)]
fn suspend_at(port: u32, point: u32) {
    with_frame(|frame| *frame.cells = Cells { channel: port, variable: point });
}

/// A token has been sent, and the process may have to wait for room.
#[must_use]
pub struct Sent {
    port: u32,
    goes_on: bool,
}

impl<T: 'static> Out<T> {
    /// As [`In::at`].
    pub(crate) fn at(index: u32) -> Self {
        Out(index, PhantomData)
    }

    /// Opens the output as a plain step would, and lends it to `send`.
    #[inline(always)]
    pub(super) fn with<R>(self, send: impl FnOnce(&mut Output<'_, T>) -> R) -> R {
        with_frame(
            #[inline(always)]
            |frame| send(&mut Output::new(&mut frame.io.ports[self.0 as usize], frame.io.slow)),
        )
    }

    /// As `PortState::count_empty_burst`.
    #[inline(always)]
    pub(super) fn count_empty_burst(self) -> bool {
        with_frame(|frame| frame.io.ports[self.0 as usize].port_state.count_empty_burst())
    }

    /// Fills the reserved cells, for a body that is about to suspend in a send.
    #[inline(always)]
    pub(super) fn suspend_at(self, point: u32) {
        suspend_at(self.0, point);
    }

    /// Sends the token.
    #[inline(always)]
    pub fn send(self, token: T) -> Sent {
        // SAFETY: `push_within` only moves the token. A panic drops it after the borrow's last use.
        match unsafe { with_port(self.0, |port| port.output().0.push_within(token)) } {
            Ok(()) => Sent { port: self.0, goes_on: true },
            Err(token) => self.send_at_edge(token),
        }
    }

    #[inline(never)]
    fn send_at_edge(self, token: T) -> Sent {
        Sent { port: self.0, goes_on: self.with(|output| output.send(token)) }
    }

    /// Sends items that are all at hand, past the capacity if need be.
    #[inline(always)]
    pub(crate) fn send_batch(self, items: impl IntoIterator<Item = T>) -> Sent {
        Sent { port: self.0, goes_on: self.with(|output| output.send_all(items, true)) }
    }

    /// The slots that a run may have.
    #[inline(always)]
    pub fn ready(self) -> usize {
        // SAFETY: `spare` only reads the cursor.
        unsafe { with_port(self.0, |port| port.output().0.spare()) }
    }
}

impl Sent {
    /// Whether `wait` would suspend. Asking first spares the body the making of a future.
    #[inline(always)]
    pub fn must_wait(&self) -> bool {
        !self.goes_on
    }

    /// Suspends the process once, if the send asked for that.
    #[inline(always)]
    pub fn wait(self, point: u32) -> impl Future<Output = ()> + Send {
        Sending { sent: self, point }
    }
}

/// The future of a send, whose token is in the channel already. It is pending at most once.
struct Sending {
    sent: Sent,
    point: u32,
}

impl Future for Sending {
    type Output = ();

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        if self.sent.goes_on {
            return Poll::Ready(());
        }
        self.sent.goes_on = true;
        suspend_at(self.sent.port, self.point);
        Poll::Pending
    }
}
