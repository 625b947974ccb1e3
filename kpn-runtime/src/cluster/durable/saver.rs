//! The thread that takes and writes one machine's parts, so that the bridge waits for neither.

use super::parts::PartStore;
use crate::cluster::errors::no_thread;
use crate::cluster::policy;
use crate::cluster::wire::snapshots::SnapshotId;
use crate::memory::PoolArc;
use crate::network::{NetworkShared, SchedulerHandle};
use crate::sync::lock;
use crate::{Error, Snapshot};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::thread::{self, Thread};

/// One attempt to save a part.
pub(super) struct PartOrder {
    id: SnapshotId,
    bridge: Thread,
    /// Whether the network was cut while the bridge held still. The saving thread says yes when it
    /// has the cut, the bridge says no when it gives up, and the first stands.
    pub(super) is_in_time: OnceLock<bool>,
    /// Whether the part is on the disk. It is set when the saving thread is free again.
    pub(super) is_saved: OnceLock<bool>,
}

pub(super) struct SavingThread {
    orders: mpsc::Sender<Arc<PartOrder>>,
    /// Taken when the run is over. The thread may then still be waiting for a process.
    store: Arc<Mutex<Option<PartStore>>>,
}

impl SavingThread {
    pub(super) fn spawn(network: &PoolArc<NetworkShared>, store: PartStore) -> Result<Self, Error> {
        let ((orders, received), store) = (mpsc::channel(), Arc::new(Mutex::new(Some(store))));
        let builder = thread::Builder::new().name("kpn snapshots".to_owned());
        let builder = builder.stack_size(policy::stack_size(network.runtime.settings.stack_size));
        let (network, own) = (network.clone(), store.clone());
        let serve = move || received.iter().for_each(|order: Arc<_>| save(&network, &own, &order));
        builder.spawn(serve).map_err(no_thread)?;
        Ok(SavingThread { orders, store })
    }

    /// The calling thread is woken as the attempt goes on.
    pub(super) fn order(&self, id: SnapshotId) -> Arc<PartOrder> {
        let (is_in_time, is_saved) = Default::default();
        let order = Arc::new(PartOrder { id, bridge: thread::current(), is_in_time, is_saved });
        self.orders.send(order.clone()).expect("the saving thread lives as long as this");
        order
    }

    /// Waits for a write that is under way.
    pub(super) fn close(self) -> Option<PartStore> {
        lock(&self.store).take()
    }
}

fn save(network: &PoolArc<NetworkShared>, store: &Mutex<Option<PartStore>>, order: &PartOrder) {
    let when_cut = || {
        order.is_in_time.get_or_init(|| true);
        order.bridge.unpark();
    };
    let saved =
        Snapshot::take_and_tell(network, &|| {}, when_cut).and_then(|snapshot| {
            match lock(store).as_mut().filter(|_| order.is_in_time.get() == Some(&true)) {
                Some(store) => store.save(order.id, &snapshot).map(|()| true),
                None => Ok(false),
            }
        });
    let is_saved = saved.unwrap_or_else(|error| {
        // A run that is over has its result.
        if lock(store).is_some() {
            network.fail(SchedulerHandle::remote(None), error);
        }
        false
    });
    order.is_saved.get_or_init(|| is_saved);
    order.bridge.unpark();
}
