//! Fails a process that was marked pure, and whose replay differs from the run before it.
//!
//! Say the first run had sent ten tokens when it was taken over. A pure process makes the same ten
//! from the same input. So the replay has *diverged* if its tokens hash differently (`digest.rs`),
//! or if it ends or runs out of input before it has made ten.

use crate::channel::Writer;
use crate::network::report::channel_name;
use crate::network::{Instance, Node, SchedulerHandle};
use crate::process::{LastStop, Outcome};
use crate::scheduler::Ticket;
use crate::{Error, ErrorKind};

/// Fails the network if the slice that has just ended shows that the replay has diverged. Nothing
/// is concluded from an instance that is itself late, or is to leave.
#[cold]
pub(crate) fn check_seams(
    instance: &Instance,
    scheduler: SchedulerHandle<'_>,
    ticket: Ticket,
    outcome: Outcome,
) {
    // Whether it has gone as far as its input lets it, and so should have reached every seam.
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
