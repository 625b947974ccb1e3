//! The machine of a durable plain process.
//!
//! A *plain* machine is a clonable tuple of variables, its `slots`, and a `step` function that runs
//! it to its next suspension point. Two `Cells` say where it is suspended: `variable` is the number
//! of that point, or 0 at the start, and `channel` is the port that it waits at.
//!
//! Before each `reconfigure`, the macro puts a suspension point, the *anchor*, with no channel
//! statement between the two. The machine copies its state there, and goes straight on. Running
//! that copy gives the same children again.

use super::ArgumentPrint;
use super::variables::{Action, Outline, SavedVariable, Variables};
use crate::error::Failure;
use crate::process::machine::{Plain, PlainBox, report};
use crate::process::{Cells, Exit, FLAT_BYTES, Io, Machine, Step};
use crate::snapshot::hooks::MaybeDurable;

/// A suspended machine names the port that it waits at. At an anchor it waits for none, and names
/// this instead.
pub(crate) const ANCHOR: u32 = u32::MAX;

pub(crate) trait DurableState {
    fn visit(&mut self, variables: &mut Variables<'_>);
    /// Where the first step starts.
    fn start(&mut self) -> &mut Cells;
}

#[derive(Clone)]
pub(super) struct DurableMachine<S, F, V, const HAS_ANCHORS: bool> {
    pub(super) slots: S,
    pub(super) step: F,
    pub(super) variables: V,
    pub(super) start: Cells,
}

impl<S, F, V, const HAS_ANCHORS: bool> Plain for DurableMachine<S, F, V, HAS_ANCHORS>
where
    S: Clone + Send + Sync + 'static,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
    V: Fn(&mut S, &mut Variables<'_>) + Copy + Send + Sync + 'static,
{
    fn step(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        // A machine that comes from a snapshot starts in the middle.
        if cells.variable == 0 {
            *cells = self.start;
        }
        if !HAS_ANCHORS {
            return report((self.step)(cells, &mut self.slots, io.reborrow()), exit);
        } else if cells.channel != ANCHOR {
            self.run(cells, io, exit);
        }
        while cells.channel == ANCHOR {
            self.pass_anchor(cells, io, exit);
        }
    }

    fn fork(&self) -> PlainBox {
        PlainBox::new(self.clone())
    }

    fn is_flat(&self) -> bool {
        !std::mem::needs_drop::<Self>() && size_of::<Self>() <= FLAT_BYTES
    }
}

impl<S, F, V, const HAS_ANCHORS: bool> MaybeDurable for DurableMachine<S, F, V, HAS_ANCHORS>
where
    V: Fn(&mut S, &mut Variables<'_>),
{
    fn as_durable(&mut self) -> Option<&mut dyn DurableState> {
        Some(self)
    }
}

impl<S, F, V, const HAS_ANCHORS: bool> DurableMachine<S, F, V, HAS_ANCHORS>
where
    Self: Plain,
    F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure>,
{
    /// Not inlined, so that there is one copy of the step.
    #[inline(never)]
    fn run(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        report((self.step)(cells, &mut self.slots, io.reborrow()), exit);
    }

    /// Copies the state at an anchor, and runs on. If the process then reconfigures, the copy goes
    /// with its children.
    #[inline(never)]
    fn pass_anchor(&mut self, cells: &mut Cells, io: &mut Io<'_>, exit: &mut Option<Exit>) {
        cells.channel = 0;
        let anchor = Suspended { state: self.fork(), point: cells.variable };
        self.run(cells, io, exit);
        if let Some(Exit::Reconfigures(subnet)) = exit {
            subnet.anchor = Some(anchor);
        }
    }
}

impl<S, F, V, const HAS_ANCHORS: bool> DurableState for DurableMachine<S, F, V, HAS_ANCHORS>
where
    V: Fn(&mut S, &mut Variables<'_>),
{
    fn visit(&mut self, variables: &mut Variables<'_>) {
        (self.variables)(&mut self.slots, variables);
    }

    fn start(&mut self) -> &mut Cells {
        &mut self.start
    }
}

/// A copy of a durable process's state, at one of its suspension points. The errors of its methods
/// are worded to follow the name of the process, as in "has fewer `reconfigure` blocks".
pub(crate) struct Suspended {
    state: PlainBox,
    pub(crate) point: u32,
}

impl Suspended {
    pub(crate) fn new(mut state: PlainBox, point: u32) -> Option<Self> {
        let start = state.as_durable()?.start().variable;
        Some(Suspended { state, point: if point == 0 { start } else { point } })
    }

    pub(crate) fn copy(&self) -> Self {
        Suspended { state: self.state.fork(), point: self.point }
    }

    fn visit(&mut self, outline: &Outline, action: Action<'_>) -> Result<(), String> {
        let mut variables = Variables::new(outline, self.point, action)?;
        if let Some(state) = self.state.as_durable() {
            state.visit(&mut variables);
        }
        variables.finish()
    }

    pub(crate) fn save(mut self, outline: &Outline) -> Result<Vec<SavedVariable>, String> {
        let mut saved = Vec::new();
        self.visit(outline, Action::Save(&mut saved)).map(|()| saved)
    }

    /// With `reloads`, each variable is first saved and read back.
    pub(crate) fn fingerprint(
        mut self,
        outline: &Outline,
        reloads: bool,
    ) -> Result<ArgumentPrint, String> {
        let mut print = ArgumentPrint::default();
        self.visit(outline, Action::Fingerprint { print: &mut print, reloads }).map(|()| print)
    }

    /// A machine that starts at `point`, with the saved variables and this state's rebuilt ones.
    pub(crate) fn load(
        mut self,
        outline: &Outline,
        point: u32,
        saved: &[SavedVariable],
    ) -> Result<Machine, String> {
        self.point = point;
        self.visit(outline, Action::Load(saved))?;
        let channel = if outline.is_anchor(point) { ANCHOR } else { 0 };
        if let Some(state) = self.state.as_durable() {
            *state.start() = Cells { channel, variable: point };
        }
        Ok(Machine::Plain(self.state))
    }
}
