//! All that the rest of the cluster asks of snapshots. `cluster/hooks.rs` is the same without the
//! feature.

pub(crate) use super::inputs::{input_files, protect_inputs};

use super::cut::PartSaver;
use crate::Error;
use crate::cluster::bridge::dataflow::Dataflow;
use crate::cluster::wire::message::Orders;
use crate::cluster::wire::snapshots::SaveMessage;
use crate::network::NetworkShared;
use std::time::Instant;

/// The bridge's part in saving the job. By default the job is not saved.
#[derive(Default)]
pub(crate) struct ClusterSaving(pub(super) Option<PartSaver>);

impl ClusterSaving {
    /// Whether the bridge must leave its streams as they are.
    pub(crate) fn is_holding(&self) -> bool {
        self.0.as_ref().is_some_and(PartSaver::is_holding)
    }

    /// Whether a message of this epoch comes from a machine that is past the cut which this one is
    /// still taking. It must then change no stream yet.
    pub(crate) fn is_after_cut(&self, epoch: u64) -> bool {
        self.0.as_ref().is_some_and(|saver| saver.is_holding() && epoch >= saver.epoch)
    }

    /// On the coordinator, whether some machine has yet to say if it has saved its part.
    pub(crate) fn awaits_answers(&self) -> bool {
        self.0.as_ref().is_some_and(PartSaver::awaits_answers)
    }

    pub(crate) fn obey(&mut self, message: SaveMessage, dataflow: &mut Dataflow) {
        self.0.iter_mut().for_each(|saver| saver.obey(message, dataflow));
    }

    /// Takes the next step of a cut, or begins one if it is due and `may_begin`. Gives the messages
    /// to send, and when to call again at the latest.
    pub(crate) fn proceed(
        &mut self,
        dataflow: &Dataflow,
        may_begin: bool,
        now: Instant,
    ) -> (Orders, Option<Instant>) {
        self.0.as_mut().map(|saver| saver.proceed(dataflow, may_begin, now)).unwrap_or_default()
    }

    /// Notes on the disk that every machine has finished.
    pub(crate) fn mark_over(&mut self) -> Result<(), Error> {
        self.0.as_mut().map_or(Ok(()), PartSaver::mark_over)
    }

    /// Lets go of the snapshots and of the network's other files. A finished job's snapshots are
    /// removed.
    pub(crate) fn close(self, network: &NetworkShared, is_finished: bool) -> Result<(), Error> {
        let closed = self.0.map_or(Ok(()), |saver| saver.close(is_finished));
        network.end_claims(is_finished);
        closed
    }
}
