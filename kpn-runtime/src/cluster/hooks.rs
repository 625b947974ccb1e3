//! What the cluster asks of snapshots, in the form that it has without that feature: nothing is
//! saved. `durable/hooks.rs` has the other form, and says what each hook is for.

use super::bridge::dataflow::Dataflow;
use super::wire::introduction::Introduction;
use super::wire::message::Orders;
use super::wire::snapshots::{InputFile, SaveMessage};
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use crate::{Error, Process};
use std::time::Instant;

pub(super) fn input_files(_: &[Process]) -> Vec<InputFile> {
    Vec::new()
}

pub(super) fn protect_inputs(_: &PoolArc<NetworkShared>, _: &[Introduction]) {}

pub(super) use NoSaving as ClusterSaving;

#[derive(Default)]
pub(super) struct NoSaving(());

impl NoSaving {
    pub(super) fn is_holding(&self) -> bool {
        false
    }

    pub(super) fn is_after_cut(&self, _: u64) -> bool {
        false
    }

    pub(super) fn awaits_answers(&self) -> bool {
        false
    }

    pub(super) fn obey(&mut self, _: SaveMessage, _: &mut Dataflow) {}

    pub(super) fn proceed(
        &mut self,
        _: &Dataflow,
        _: bool,
        _: Instant,
    ) -> (Orders, Option<Instant>) {
        (Orders::new(), None)
    }

    pub(super) fn mark_over(&mut self) -> Result<(), Error> {
        Ok(())
    }

    pub(super) fn close(self, _: &NetworkShared, _: bool) -> Result<(), Error> {
        Ok(())
    }
}
