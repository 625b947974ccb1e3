//! Catches a host that does not know that its job may be resumed.
//!
//! After a resumption, a host's end is in the middle of its stream. A host that sends everything
//! again would have it counted twice, and one that collects would miss the start. A host that has
//! asked the end for its `position()` is taken to know this.

use super::layout::HostEnd;
use super::refusal;
use crate::channel::Side;
use crate::memory::PoolArc;
use crate::network::{NetworkShared, SchedulerHandle};
use crate::sync::{lock, warn};
use std::sync::{Arc, Mutex, Once};

/// Watches the host's ends of one job.
pub(crate) struct HostWatch {
    /// The network, until the job is over. It must be let go of then: it holds the channels, and
    /// they hold this, so none of them would ever be freed.
    network: Mutex<Option<PoolArc<NetworkShared>>>,
    warning: Once,
}

impl HostWatch {
    pub(crate) fn new(network: &PoolArc<NetworkShared>) -> Arc<Self> {
        Arc::new(HostWatch { network: Mutex::new(Some(network.clone())), warning: Once::new() })
    }

    /// The end goes on at `position`, and the host must ask for that before it uses the end.
    pub(super) fn watch(self: &Arc<Self>, end: &HostEnd, position: u64) {
        let (own, side, root) = (self.clone(), end.side, end.root);
        end.channel
            .require_asking(position, Box::new(move || own.report_misuse(side, root, position)));
    }

    pub(crate) fn end(&self) {
        lock(&self.network).take();
    }

    /// The host has used an end without asking. In a first run that does no harm yet, and gets a
    /// warning. In a resumed one it fails the job, or gets a warning if the job is over.
    fn report_misuse(&self, side: Side, root: &str, position: u64) {
        let (deed, advice) = match side {
            Side::Writing => ("sends to", "send only the tokens from that index on"),
            Side::Reading => ("receives from", "keep what earlier runs have received"),
        };
        let slip =
            format!("the host {deed} process `{root}` without asking the end's `position()`");
        let help = format!("help: ask it after `spawn_durable` has returned, and {advice}");
        let network = lock(&self.network).clone();
        match network {
            Some(_) if position == 0 => self.warning.call_once(|| {
                warn(format_args!("{slip}, so this job will fail if it is resumed\n{help}"));
            }),
            Some(network) => {
                let text = format!(
                    "the job was resumed after {position} tokens, but {slip}\n\
                     {help}; or remove the snapshot to start afresh"
                );
                network.fail(SchedulerHandle::remote(None), refusal(text));
            }
            None if position == 0 => {}
            None => warn(format_args!(
                "{slip}; {position} tokens went to the runs before this one\n{help}"
            )),
        }
    }
}
