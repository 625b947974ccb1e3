//! A cut through the whole cluster: a moment on each machine, with no token between them.
//!
//! 1. The coordinator tells every machine to save. It does so between two rounds of surveys, and
//!    has no round until all have answered, so no group is half stopped.
//! 2. A bridge stops sending tokens, and advances to the cut's epoch.
//! 3. When the frontier is there, it has received all that was sent before. Its network is cut,
//!    while it *holds* its ends still. What comes from machines that have gone on is put off until
//!    after.
//! 4. It goes on, and answers once its part is on the disk.
//!
//! A process may take any time to reach a channel statement, and may be waiting for something that
//! a held token would bring about. So a bridge holds only for a while, and then gives the attempt
//! up.

use super::parts::{self, PartStore};
use super::policy;
use super::saver::{PartOrder, SavingThread};
use crate::Error;
use crate::cluster::bridge::dataflow::{Dataflow, STARTED};
use crate::cluster::wire::message::{COORDINATOR, Control, Orders};
use crate::cluster::wire::snapshots::{SaveMessage, SnapshotId};
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use crate::snapshot::host_ends::HostWatch;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// One bridge's progress through the cuts.
pub(super) struct PartSaver {
    thread: SavingThread,
    _hosts: WatchedHosts,
    /// Until the job has been marked as over.
    mark_path: Option<PathBuf>,
    stage: CutStage,
    /// The epoch of the latest cut.
    pub(super) epoch: u64,
    longest_hold: Duration,
    /// An attempt that was given up, which the saving thread may still be busy with.
    abandoned: Option<Arc<PartOrder>>,
    /// Used by the coordinator alone.
    schedule: SaveSchedule,
}

enum CutStage {
    Running,
    /// Step 2: tokens that were sent before the cut are still arriving.
    Draining(SnapshotId),
    /// Step 3, which is given up at this time.
    Holding(Arc<PartOrder>, Instant),
    /// Step 4.
    Writing(Arc<PartOrder>),
}

struct SaveSchedule {
    machines: usize,
    every: Duration,
    /// When the last attempt ended, or the run began. It is `None` during an attempt.
    idle_since: Option<Instant>,
    /// That of the last snapshot that counts.
    generation: u64,
    /// Whether each machine that has answered has saved its part.
    answers: Vec<bool>,
}

/// Catches a host that does not know that its job may be resumed, until this is dropped.
pub(super) struct WatchedHosts(pub(super) Arc<HostWatch>);

impl WatchedHosts {
    pub(super) fn new(network: &PoolArc<NetworkShared>) -> Self {
        WatchedHosts(HostWatch::new(network))
    }
}

impl Drop for WatchedHosts {
    fn drop(&mut self) {
        self.0.end();
    }
}

impl PartSaver {
    pub(super) fn new(
        network: &PoolArc<NetworkShared>,
        store: PartStore,
        hosts: WatchedHosts,
        machines: usize,
        generation: u64,
        every: Duration,
    ) -> Result<Self, Error> {
        let idle_since = Some(Instant::now());
        Ok(PartSaver {
            mark_path: Some(store.mark_path()),
            thread: SavingThread::spawn(network, store)?,
            _hosts: hosts,
            stage: CutStage::Running,
            epoch: STARTED,
            longest_hold: policy::FIRST_HOLD,
            abandoned: None,
            schedule: SaveSchedule { machines, every, idle_since, generation, answers: Vec::new() },
        })
    }

    pub(super) fn is_holding(&self) -> bool {
        matches!(self.stage, CutStage::Draining(_) | CutStage::Holding(..))
    }

    pub(super) fn awaits_answers(&self) -> bool {
        self.schedule.idle_since.is_none()
    }

    pub(super) fn obey(&mut self, message: SaveMessage, dataflow: &mut Dataflow) {
        match message {
            SaveMessage::Save { epoch, id } => {
                (self.epoch, self.stage) = (epoch, CutStage::Draining(id));
                dataflow.advance_to(epoch);
            }
            SaveMessage::Saved(is_saved) => self.schedule.count_answer(is_saved),
        }
    }

    pub(super) fn proceed(
        &mut self,
        dataflow: &Dataflow,
        may_begin: bool,
        now: Instant,
    ) -> (Orders, Option<Instant>) {
        if let Some(is_saved) = self.advance(dataflow.has_reached(self.epoch), now) {
            // If this is the last answer and this is the coordinator, the next cut must be timed.
            return (vec![(COORDINATOR, Control::Saving(SaveMessage::Saved(is_saved)))], Some(now));
        }
        let is_over = self.mark_path.is_none();
        match self.stage {
            CutStage::Holding(_, deadline) => (Orders::new(), Some(deadline)),
            _ if may_begin && !is_over => self.schedule.begin_if_due(self.epoch + 1, now),
            _ => (Orders::new(), None),
        }
    }

    pub(super) fn mark_over(&mut self) -> Result<(), Error> {
        self.mark_path.take().map_or(Ok(()), |path| parts::mark(&path))
    }

    pub(super) fn close(self, is_finished: bool) -> Result<(), Error> {
        self.thread.close().filter(|_| is_finished).map_or(Ok(()), |store| store.clear())
    }

    /// Takes this machine's attempt as far as it can go now. Gives its answer, when it has one.
    fn advance(&mut self, is_drained: bool, now: Instant) -> Option<bool> {
        if let CutStage::Draining(id) = self.stage
            && is_drained
        {
            self.abandoned.take_if(|order| order.is_saved.get().is_some());
            if self.abandoned.is_some() {
                self.stage = CutStage::Running;
                return Some(false);
            }
            self.stage = CutStage::Holding(self.thread.order(id), now + self.longest_hold);
        }
        if let CutStage::Holding(order, deadline) = &self.stage
            && (order.is_in_time.get().is_some() || now >= *deadline)
        {
            // Unless the saving thread has said that it has the cut, this gives the attempt up.
            let (order, is_in_time) = (order.clone(), *order.is_in_time.get_or_init(|| false));
            self.longest_hold = policy::next_hold(self.longest_hold, is_in_time);
            if !is_in_time {
                (self.stage, self.abandoned) = (CutStage::Running, Some(order));
                return Some(false);
            }
            self.stage = CutStage::Writing(order);
        }
        let CutStage::Writing(order) = &self.stage else { return None };
        let is_saved = *order.is_saved.get()?;
        self.stage = CutStage::Running;
        Some(is_saved)
    }
}

impl SaveSchedule {
    /// Gives the orders for a cut at this epoch, if one is due, and when to come back.
    fn begin_if_due(&mut self, epoch: u64, now: Instant) -> (Orders, Option<Instant>) {
        // A time that is too far off for the clock never comes.
        let due = self.idle_since.and_then(|since| since.checked_add(self.every));
        if due.is_none_or(|due| due > now) {
            return (Orders::new(), due);
        }
        self.idle_since = None;
        let nonce = RandomState::new().hash_one(epoch);
        let order =
            SaveMessage::Save { epoch, id: SnapshotId { generation: self.generation + 1, nonce } };
        let orders = (0..self.machines).map(|machine| (machine, Control::Saving(order)));
        // If the other machines have finished, the frontier is there already and nothing will wake
        // the bridge. So it comes back at once.
        (orders.collect(), Some(now))
    }

    fn count_answer(&mut self, is_saved: bool) {
        self.answers.push(is_saved);
        if self.answers.len() == self.machines {
            let is_whole = self.answers.drain(..).all(|is_saved| is_saved);
            self.generation += u64::from(is_whole);
            self.idle_since = Some(Instant::now());
        }
    }
}
