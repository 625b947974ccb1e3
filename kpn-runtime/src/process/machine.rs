//! The two shapes of generated code, behind one interface.

use super::{Io, Subnet, futures};
use crate::Error;
use crate::error::Failure;
use crate::memory::{Contained, Payload, Pool, PoolBox};
use allocator_api2::unsize_box;
use std::pin::Pin;

/// The two reserved cells of the thesis's section 3.2.2.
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
    Errs(Failure),
    Panics(Payload),
    ReadsFailure(Error),
}

/// Steps return through `exit`, which they leave empty to wait: their usual result then costs nothing.
#[inline(always)]
pub(super) fn report(step: Result<Step, Failure>, exit: &mut Option<Exit>) {
    *exit = Some(match step {
        Ok(Step::Wait) => return,
        Ok(Step::End) => Exit::Ends,
        Ok(Step::Reconfigure(subnet)) => Exit::Reconfigures(subnet),
        Err(failure) => Exit::Errs(failure),
    });
}

pub(crate) trait Plain: Send + Sync {
    fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>);
    fn fork(&self) -> PlainBox;
    /// Whether a fork is just a short copy.
    fn is_flat(&self) -> bool;
}

pub(crate) type PlainBox = Contained<PoolBox<dyn Plain>>;

struct State<S, F> {
    slots: S,
    step: F,
}

pub(super) fn plain<S, F>(slots: S, step: F) -> PlainBox
where
    S: Clone + Send + Sync + 'static,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
{
    Contained::new(unsize_box!(PoolBox::new_in(State { slots, step }, Pool)))
}

impl<S, F> Plain for State<S, F>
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
        !std::mem::needs_drop::<Self>() && size_of::<Self>() <= 1024
    }
}

type Body = dyn Future<Output = Result<Step, Failure>> + Send;

pub(crate) enum Machine {
    Plain(PlainBox),
    /// An exclusive or blocking process.
    Future(Contained<Pin<PoolBox<Body>>>),
}

impl Machine {
    pub(super) fn future(
        body: impl Future<Output = Result<Step, Failure>> + Send + 'static,
    ) -> Self {
        let body: PoolBox<Body> = unsize_box!(PoolBox::new_in(body, Pool));
        Machine::Future(Contained::new(PoolBox::into_pin(body)))
    }

    #[inline]
    pub(super) fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        match self {
            Machine::Plain(state) => state.step(cells, io, exit),
            Machine::Future(body) => futures::step(body.as_mut(), cells, io.reborrow(), exit),
        }
    }

    pub(crate) fn size(&self) -> usize {
        match self {
            Machine::Plain(state) => size_of_val::<dyn Plain>(&***state),
            Machine::Future(body) => size_of_val::<Body>(&***body),
        }
    }
}
