//! Ends a pipeline, however that comes about, and waits for the threads that are still in it.

use super::chain::Chain;
use super::scope::{Guarded, WorkHandle};
use super::status::RunStatus;
use super::work::Unsettled;
use crate::inspect::watch::Listing;
use crate::{Error, Network, Status};
use std::sync::Arc;

pub(super) type SharedChain<'env> = Arc<Guarded<Chain<'env>>>;

/// A pipeline that has started. Dropping it stops whatever is left, and drops the closures.
pub(super) struct Running<'env> {
    pub(super) chains: Vec<SharedChain<'env>>,
    pub(super) networks: Vec<Arc<Network>>,
    pub(super) status: Arc<RunStatus>,
    pub(super) _listing: Option<Listing>,
}

impl<'env> Running<'env> {
    pub(super) fn last_chain(&self) -> &SharedChain<'env> {
        self.chains.last().expect("a pipeline has a chain")
    }

    pub(super) fn remains(&self) -> Remains {
        Remains(self.chains.iter().map(|chain| chain.handle()).collect())
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        // There is a result already, unless the thread is unwinding or its network has failed.
        self.status.record(crate::error::Failing::cause().map_or(Ok(()), Err::<(), Error>));
        // First, so that no process takes a stream that stops short for one that has ended.
        self.networks.iter().for_each(|network| network.cancel());
        self.chains.iter().for_each(|chain| chain.stop(Ok(())));
        self.chains.iter().for_each(|chain| chain.clear());
        for network in &self.networks {
            // This thread runs the network to its end, since the workers may all be waiting for this
            // very pipeline.
            while network.poll() == Status::Progress {}
            let _ = network.join();
        }
    }
}

/// The chains of a pipeline that is over, for as long as any thread is still in one.
#[derive(Default)]
pub(super) struct Remains(Vec<WorkHandle>);

impl Remains {
    /// Drops what the last turns have finished. `None` once no thread is left.
    pub(super) fn settle(&self) -> Option<Unsettled> {
        let each = self.0.iter().filter_map(WorkHandle::upgrade).map(|chain| chain.work().settle());
        each.reduce(|one, other| Unsettled {
            drawing_since: one.drawing_since.max(other.drawing_since),
            is_in_closure: one.is_in_closure || other.is_in_closure,
        })
    }
}
