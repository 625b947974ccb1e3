//! Runs an ancestor from its anchor, on the calling thread, for the definitions of its children.
//!
//! No channel statement lies between an anchor and its `reconfigure`. So the ancestor is given
//! empty channels that lead nowhere, and one slice takes it to its end.

use super::SubnetOutline;
use crate::channel::{Channel, Reader, Side, WriterContext};
use crate::memory::{Budget, PoolArc, PoolVec, collect};
use crate::process::{Executor, Exit, Machine, PortSource, Process, Proxy, Scratch, SliceMode};
use crate::snapshot::hooks::MeetsCut;

/// For work on a network that has not started, where there is nothing to schedule.
pub(crate) struct Alone<'a>(pub(crate) &'a PoolArc<Budget>);

impl WriterContext for Alone<'_> {
    fn is_current(&self) -> bool {
        true
    }

    fn budget(&self) -> Option<&PoolArc<Budget>> {
        Some(self.0)
    }

    fn wants_tiny_blocks(&self) -> bool {
        false
    }
}

impl MeetsCut for Alone<'_> {
    fn meets_cut(&self, _: &mut Reader) -> bool {
        false
    }
}

impl Executor for Alone<'_> {
    fn wake(&self, _: &Channel, _: Side) {}

    fn is_interrupted(&self) -> bool {
        true
    }

    fn is_doomed(&self) -> bool {
        true
    }

    fn fail(&self, _: &crate::Error) {}

    fn disturb(&self) -> u32 {
        1
    }
}

impl PortSource {
    pub(crate) fn side(&self) -> Side {
        match self {
            PortSource::Owned(end) => end.side,
            PortSource::Inherited { side, .. } => *side,
        }
    }
}

impl Process {
    /// The children that `machine`, a state of this definition, reconfigures into, and their
    /// outline. The error follows the name of the process.
    pub(crate) fn rerun(
        &self,
        machine: Machine,
        budget: &PoolArc<Budget>,
    ) -> Result<(PoolVec<Process>, SubnetOutline), String> {
        let channels = self.codecs().flatten().map(|codec| Channel::new((codec.kind)(), 1, None));
        let channels = Vec::from_iter(channels);
        let ends = channels.iter().zip(self.ports.iter().map(|port| port.source.side()));
        let ends_at_start = ends.map(|end| (end, 0));
        let mut scratch = Scratch::default();
        Proxy::new(machine, false, ends_at_start).run(
            &Alone(budget),
            SliceMode::Eager,
            &mut scratch,
        );
        match scratch.exit {
            Some(Exit::Reconfigures(mut subnet)) => {
                let origin = self.durability.as_ref().and_then(|it| it.origin.as_ref());
                let origin = origin.ok_or("is no longer durable")?;
                subnet.originate(origin);
                let (order, outline) = subnet.outline(origin.outline);
                let mut children = collect(subnet.into_processes().0.into_iter().map(Some));
                let sorted = order.into_iter().filter_map(|index| children[index].take());
                Ok((collect(sorted), outline))
            }
            Some(Exit::Errs(failure)) => Err(format!("now fails to reconfigure: {}", failure.0)),
            Some(Exit::Panics(payload)) => std::panic::resume_unwind(payload),
            _ => Err("no longer reconfigures where it did".to_owned()),
        }
    }
}
