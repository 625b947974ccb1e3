//! A cut through the whole cluster: a moment on each machine, with no token between them.
//!
//! 1. The coordinator tells every machine to save. It does so between two rounds of surveys, and has
//!    no round until all have answered, so no group is half stopped.
//! 2. A bridge stops sending tokens, and advances to the cut's epoch.
//! 3. When the frontier is there, it has received all that was sent before. Its network is cut, while
//!    it *holds* its ends still. What comes from machines that have gone on is put off until after.
//! 4. It goes on, and answers once its part is on the disk.
//!
//! A process may take any time to reach a channel statement, and may be waiting for something that a
//! held token would bring about. So a bridge holds only for a while, and then gives the attempt up.

use super::WatchedHosts;
use super::parts::{self, PartStore, SnapshotId};
use super::saver::{PartOrder, SavingThread};
use crate::Error;
use crate::cluster::bridge::{Bridge, Conclusion, STARTED};
use crate::cluster::coordinator::COORDINATOR;
use crate::cluster::dataflow::Arrival;
use crate::cluster::message::{Control, Received};
use crate::cluster::policy;
use crate::memory::PoolArc;
use crate::network::NetworkShared;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub(in crate::cluster) struct Saver {
    thread: SavingThread,
    _hosts: WatchedHosts,
    /// Until the job has been marked as over.
    mark_path: Option<PathBuf>,
    stage: CutStage,
    /// The epoch of the latest cut.
    epoch: u64,
    put_off: Vec<Arrival>,
    longest_hold: Duration,
    /// An attempt that was given up, which the saving thread may still be busy with.
    abandoned: Option<Arc<PartOrder>>,
    /// Used by the coordinator alone.
    schedule: SaveSchedule,
}

enum CutStage {
    Running,
    Draining(SnapshotId),
    Holding(Arc<PartOrder>, Instant),
    Writing(Arc<PartOrder>),
}

struct SaveSchedule {
    every: Duration,
    /// `None` during an attempt.
    due: Option<Instant>,
    /// That of the last snapshot that counts.
    generation: u64,
    /// Whether each machine that has answered has saved its part.
    answers: Vec<bool>,
}

impl Saver {
    pub(super) fn new(
        network: &PoolArc<NetworkShared>,
        store: PartStore,
        hosts: WatchedHosts,
        generation: u64,
        every: Duration,
    ) -> Result<Self, Error> {
        let every = every.min(policy::LONGEST_TIMEOUT);
        let due = Some(Instant::now() + every);
        Ok(Saver {
            mark_path: Some(store.mark_path()),
            thread: SavingThread::spawn(network, store)?,
            _hosts: hosts,
            stage: CutStage::Running,
            epoch: STARTED,
            put_off: Vec::new(),
            longest_hold: policy::FIRST_HOLD,
            abandoned: None,
            schedule: SaveSchedule { every, due, generation, answers: Vec::new() },
        })
    }

    /// Whether the bridge must leave its streams as they are.
    pub(in crate::cluster) fn is_holding(&self) -> bool {
        matches!(self.stage, CutStage::Draining(_) | CutStage::Holding(..))
    }

    /// On the coordinator, whether some machine has yet to answer.
    pub(in crate::cluster) fn is_saving(&self) -> bool {
        self.schedule.due.is_none()
    }

    /// Keeps a message that would change a stream, if it was sent after its machine began the cut.
    pub(in crate::cluster) fn puts_off(
        &mut self,
        arrival: &Arrival,
        message: &Received<'_>,
    ) -> bool {
        let is_put_off = self.is_holding()
            && arrival.epoch >= self.epoch
            && matches!(
                message,
                Received::Batch(..)
                    | Received::Control(Control::End { .. } | Control::Unread { .. })
            );
        self.put_off.extend(is_put_off.then(|| arrival.clone()));
        is_put_off
    }

    pub(in crate::cluster) fn begin(&mut self, epoch: u64, id: SnapshotId) {
        (self.epoch, self.stage) = (epoch, CutStage::Draining(id));
    }

    pub(in crate::cluster) fn count_answer(&mut self, is_saved: bool, machines: usize) {
        let SaveSchedule { every, due, generation, answers } = &mut self.schedule;
        answers.push(is_saved);
        if answers.len() == machines {
            *generation += u64::from(answers.drain(..).all(|is_saved| is_saved));
            *due = Some(Instant::now() + *every);
        }
    }

    /// Every machine has finished.
    pub(in crate::cluster) fn mark_over(&mut self) -> Result<(), Error> {
        self.mark_path.take().map_or(Ok(()), |path| parts::mark(&path))
    }

    /// Lets go of the files, and removes them if the job is done.
    pub(in crate::cluster) fn close(self, is_finished: bool) -> Result<(), Error> {
        self.thread.close().filter(|_| is_finished).map_or(Ok(()), |store| store.clear())
    }

    /// Takes the next step of this machine's attempt. Gives its answer, when it has one.
    fn proceed(&mut self, is_drained: bool, now: Instant) -> Option<bool> {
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

impl Bridge<'_> {
    /// Does what a cut asks for now, and returns when to come back at the latest.
    pub(in crate::cluster) fn serve_cut(
        &mut self,
        now: Instant,
    ) -> Result<Option<Instant>, Conclusion> {
        let Some(saver) = &mut self.saver else { return Ok(None) };
        let answer = saver.proceed(self.dataflow.has_reached(saver.epoch), now);
        if let CutStage::Holding(_, deadline) = saver.stage {
            return Ok(Some(deadline));
        } else if !saver.is_holding() {
            std::mem::take(&mut saver.put_off).iter().try_for_each(|it| self.receive(it))?;
        }
        self.give(Vec::from_iter(answer.map(|it| (COORDINATOR, Control::Saved(it)))))?;
        self.schedule_cut(now)
    }

    /// On the coordinator, begins a cut if one is due. A round of surveys that is due comes first.
    fn schedule_cut(&mut self, now: Instant) -> Result<Option<Instant>, Conclusion> {
        let is_free = self.coordinator.as_ref().and_then(|it| it.due).is_some_and(|due| due > now);
        let Some(saver) = self.saver.as_mut().filter(|it| is_free && it.mark_path.is_some()) else {
            return Ok(None);
        };
        if saver.schedule.due.take_if(|due| *due <= now).is_none() {
            return Ok(saver.schedule.due);
        }
        let (epoch, nonce) = (saver.epoch + 1, RandomState::new().hash_one(saver.epoch));
        let id = SnapshotId { generation: saver.schedule.generation + 1, nonce };
        let machines = 0..self.settings.machines();
        self.give(machines.map(|machine| (machine, Control::Save { epoch, id })).collect())?;
        // The frontier may be there already, if the other machines have finished.
        Ok(Some(now))
    }
}
