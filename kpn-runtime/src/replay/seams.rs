//! Fails a process that was marked pure, and whose replay differs from the run before it.

use crate::channel::Writer;
use crate::network::report::channel_name;
use crate::network::{Instance, Node, SchedulerHandle};
use crate::process::{LastStop, Outcome};
use crate::scheduler::Ticket;
use crate::{Error, ErrorKind};

/// Fails the network if the slice that has just ended shows a successor to differ from the run
/// before it. A pure one matches each seam before it ends, or needs input that is not there.
#[cold]
pub(crate) fn check_seams(
    instance: &Instance,
    scheduler: SchedulerHandle<'_>,
    ticket: Ticket,
    outcome: Outcome,
) {
    let is_stuck = match outcome {
        Outcome::Waits(port) => instance.proxy.port(port).is_input(),
        Outcome::Selects | Outcome::Yields | Outcome::HandsOver(_) => false,
        Outcome::Exits => instance.proxy.last_stop != LastStop::Abandoned,
    };
    let short = || instance.proxy.find_output(Writer::is_behind).filter(|_| is_stuck);
    if let Some(port) = instance.proxy.find_output(Writer::has_diverged).or_else(short)
        && instance.slot.instance.is_held_by(ticket)
        && !instance.node.is_doomed()
    {
        instance.node.network.fail(scheduler, diverged(&instance.node, port));
    }
}

#[cold]
fn diverged(node: &Node, port: usize) -> Error {
    let link = &node.links[port];
    let (name, channel) = (node.parameter(link).name(), channel_name(node, link));
    let way_out = match node.info.is_library() {
        true => "take it from `processes` and not from `processes::pure`",
        false => "remove `#[pure]`",
    };
    let text = format!(
        "{node} is not pure: when it was replayed, its runs differed at `{name}`, which is {channel}\n\
         note: the likely causes are the order of a `HashMap` or `HashSet`; a clock or random \
         numbers; a lock, an atomic or a file that the runs share; or a clone that differs from its \
         original\n\
         help: {way_out}, so that it runs once"
    );
    Error::new(ErrorKind::Diverged, text)
}
