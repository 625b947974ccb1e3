//! A process's state and its step, in either of the two shapes that the macro generates.
//!
//! - A *plain* machine is a tuple of *slots*, which hold the variables that live across a
//!   suspension, and a step closure. It can be cloned between steps, which checkpoints and
//!   snapshots need.
//! - Any other is an `async` block, in which rustc keeps the variables (`async_body.rs`).

use super::{Io, Subnet, async_body};
use crate::Error;
use crate::error::Failure;
use crate::memory::{Payload, Pool, PoolBox, contain};
use crate::snapshot::hooks::MaybeDurable;
use allocator_api2::unsize_box;
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::pin::Pin;

/// Where a process is suspended. A step fills these in before it returns, and a plain one reads
/// them to know where to go on. They are the two *reserved cells* of the thesis's section 3.2.2.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cells {
    /// The port at which the process is suspended.
    pub channel: u32,
    /// The suspension point, from 1; 0 before the first step.
    pub variable: u32,
}

/// How a step ended.
pub enum Step {
    /// At a channel statement, which the reserved cells name.
    Wait,
    /// At the end of the process.
    End,
    /// With the subnetwork that replaces the process.
    Reconfigure(Subnet),
}

/// How a process comes to its end.
pub(crate) enum Exit {
    Ends,
    Reconfigures(Subnet),
    /// Its body has returned an error, or the runtime has refused it.
    Errs(Failure),
    Panics(Payload),
    /// It has come to the end of a stream whose writer failed.
    ReadsFailure(Error),
}

/// Puts a step's result into `exit`. A step that only waits leaves that empty, so the usual result
/// costs nothing to return.
#[inline(always)]
pub(crate) fn report(step: Result<Step, Failure>, exit: &mut Option<Exit>) {
    *exit = Some(match step {
        Ok(Step::Wait) => return,
        Ok(Step::End) => Exit::Ends,
        Ok(Step::Reconfigure(subnet)) => Exit::Reconfigures(subnet),
        Err(failure) => Exit::Errs(failure),
    });
}

/// A plain machine, whatever the types of its slots.
pub(crate) trait Plain: MaybeDurable + Send + Sync {
    fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>);
    /// Clones the machine.
    fn fork(&self) -> PlainBox;
    /// Whether a fork is just a short copy.
    fn is_flat(&self) -> bool;
    fn is_clonable(&self) -> bool {
        true
    }
}

/// A boxed state, whose `Drop` catches any panic in the user's. A `PoolBox` would leak its memory
/// if a panic unwound out of its contents, so those are dropped first.
pub(crate) struct StateBox<T: ?Sized>(PoolBox<ManuallyDrop<T>>);

impl<T: ?Sized> Deref for StateBox<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl DerefMut for PlainBox {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut **self.0
    }
}

impl StateBox<Body> {
    fn pinned(&mut self) -> Pin<&mut Body> {
        // SAFETY: nothing else lends the body mutably, and it is dropped where it lies.
        unsafe { Pin::new_unchecked(&mut **self.0) }
    }
}

impl<T: ?Sized> Drop for StateBox<T> {
    fn drop(&mut self) {
        // SAFETY: the contents are dropped only here, and then the box only frees their memory.
        contain(|| unsafe { ManuallyDrop::drop(&mut self.0) });
    }
}

pub(crate) type PlainBox = StateBox<dyn Plain>;

impl PlainBox {
    pub(crate) fn new(state: impl Plain + 'static) -> Self {
        StateBox(unsize_box!(PoolBox::new_in(ManuallyDrop::new(state), Pool)))
    }
}

struct PlainMachine<S, F> {
    slots: S,
    step: F,
}

pub(crate) fn plain<S, F>(slots: S, step: F) -> PlainBox
where
    S: Clone + Send + Sync + 'static,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
{
    PlainBox::new(PlainMachine { slots, step })
}

impl<S, F> MaybeDurable for PlainMachine<S, F> {}

impl<S, F> Plain for PlainMachine<S, F>
where
    S: Clone + Send + Sync + 'static,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
{
    fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        report((self.step)(cells, &mut self.slots, io.reborrow()), exit);
    }

    fn fork(&self) -> PlainBox {
        plain(self.slots.clone(), self.step)
    }

    fn is_flat(&self) -> bool {
        !std::mem::needs_drop::<Self>() && size_of::<Self>() <= super::policy::FLAT_BYTES
    }
}

/// The machine of a process whose syntax passed for pure, but whose types did not. The lock is never
/// taken, and only makes the state `Sync`.
struct UnclonableMachine<S, F>(std::sync::Mutex<S>, F);

pub(super) fn unclonable<S, F>(slots: S, step: F) -> PlainBox
where
    S: Send + 'static,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Send + Sync + 'static,
{
    PlainBox::new(UnclonableMachine(slots.into(), step))
}

impl<S, F> MaybeDurable for UnclonableMachine<S, F> {}

impl<S: Send, F> Plain for UnclonableMachine<S, F>
where
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Send + Sync,
{
    fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        let slots = self.0.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
        report((self.1)(cells, slots, io.reborrow()), exit);
    }

    fn fork(&self) -> PlainBox {
        unreachable!("only a pure or a durable process is cloned")
    }

    fn is_flat(&self) -> bool {
        false
    }

    fn is_clonable(&self) -> bool {
        false
    }
}

type Body = dyn Future<Output = Result<Step, Failure>> + Send;

pub(crate) enum Machine {
    Plain(PlainBox),
    /// An exclusive or blocking process.
    Future(StateBox<Body>),
}

impl Machine {
    pub(crate) fn future(
        body: impl Future<Output = Result<Step, Failure>> + Send + 'static,
    ) -> Self {
        Machine::Future(StateBox(unsize_box!(PoolBox::new_in(ManuallyDrop::new(body), Pool))))
    }

    #[inline(always)]
    pub(super) fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        match self {
            Machine::Plain(state) => state.step(cells, io, exit),
            Machine::Future(body) => async_body::step(body.pinned(), cells, io.reborrow(), exit),
        }
    }

    /// The bytes of the state itself, without what it owns.
    pub(crate) fn size(&self) -> usize {
        match self {
            Machine::Plain(state) => size_of_val::<dyn Plain>(&**state),
            Machine::Future(body) => size_of_val::<Body>(&**body),
        }
    }
}
