//! The user's handle to a running network, and the wait for its result.
//!
//! `network/join.rs` decides whether a network is over. This file adds the waiting, and the rule
//! that a `join` does not wait for ever for processes that are stuck after the result is known.

use super::IntoProcesses;
use super::policy::LEAVING_GRACE;
use super::wait::{Goal, Limit, wait};
use crate::inspect::PipelineParts;
use crate::memory::PoolArc;
use crate::network::{self, Awaited, JoinState, NetworkShared, SchedulerHandle};
use crate::snapshot::hooks as snapshot;
use crate::sync::clock::{self, Nanos};
use crate::worker::{self, RunScope};
use crate::{Error, ErrorKind};
use std::fmt;
use std::task::Waker;
use std::time::Duration;

/// A network that has been [spawned](crate::Runtime::spawn). Dropping this leaves it running.
pub struct Network {
    pub(crate) shared: PoolArc<NetworkShared>,
    /// Empty unless the handle stands for a pipeline, which may have further networks.
    pub(super) parts: PipelineParts,
}

/// What [`Network::poll`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It did some work, and there may be more.
    Progress,
    /// No process was ready: they wait, or other threads are running them.
    Waiting,
    /// Every process has ended, or the network has failed. [`Network::join`] gives the result.
    Done,
}

impl Network {
    pub(crate) fn new(shared: PoolArc<NetworkShared>) -> Self {
        Network { shared, parts: PipelineParts::default() }
    }

    pub(crate) fn with_parts(mut self, parts: PipelineParts) -> Self {
        self.parts = parts;
        self
    }

    /// Waits until every process has ended or been stopped, and closes the network.
    ///
    /// # Errors
    /// The first failure: see [`ErrorKind`]. Every call gives the same result.
    pub fn join(&self) -> Result<(), Error> {
        snapshot::note_awaited(&self.shared);
        loop {
            if let Some(result) = self.join_within(Limit::NEVER) {
                return result;
            }
        }
    }

    /// As [`join`](Self::join), but `None` if the network is still running after `timeout`.
    pub fn join_timeout(&self, timeout: Duration) -> Option<Result<(), Error>> {
        self.join_within(Limit::after(timeout))
    }

    fn join_within(&self, limit: Limit) -> Option<Result<(), Error>> {
        let mut joiner = Joiner::new(&self.shared);
        if !joiner.is_reached() {
            wait(&mut joiner, limit);
        }
        if joiner.result.is_some() && !crate::scheduler::is_inside_process() {
            self.shared.runtime.settings.tracer.flush();
        }
        let result = match joiner.result.take() {
            Some(result) => result,
            // The time is up, but a failure need not wait for the processes to leave. It does wait
            // until the other machines of a cluster have been told.
            None => Err(self.shared.error().filter(|_| !self.shared.is_connected())?),
        };
        let result = snapshot::final_result(&self.shared, result);
        self.shared.mark_reported();
        Some(result)
    }

    /// Fails the network with [`Cancelled`](ErrorKind::Cancelled), unless it has a result already.
    /// Each process leaves at a channel statement.
    ///
    /// ```
    /// use kpn_runtime::{ErrorKind, Runtime, channel, processes::ForEach};
    /// use std::time::Duration;
    ///
    /// let (_silent, receiver) = channel::<u8>(1);
    /// let network = Runtime::new().spawn(ForEach(drop, receiver));
    /// if network.join_timeout(Duration::from_millis(10)).is_none() {
    ///     network.cancel();
    /// }
    /// assert_eq!(network.join().unwrap_err().kind(), ErrorKind::Cancelled);
    /// ```
    pub fn cancel(&self) {
        self.fail(Error::new(ErrorKind::Cancelled, "the network was cancelled"));
    }

    /// Fails the network, and any others that belong to the same pipeline.
    pub(crate) fn fail(&self, error: Error) {
        for network in std::iter::once(&self.shared).chain(&self.parts.networks) {
            let runtime = &network.runtime;
            network.fail(SchedulerHandle::remote(Some(&runtime.worker_set)), error.clone());
            // Without workers, nobody else may ever come to drop the processes.
            let scope = RunScope { first: None, only_network: Some(network.id) };
            while runtime.is_workerless() && worker::lend(runtime, scope, || false) {}
        }
    }

    /// Adds processes to the running network. It stays open for that, even when it is empty, until
    /// it fails or a [`join`](Self::join) has returned.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, channel, processes::Source};
    ///
    /// let network = Runtime::new().spawn(Vec::new());
    /// for length in 1..4 {
    ///     let (sender, receiver) = channel(4);
    ///     network.add(Source(0..length, sender))?;
    ///     assert_eq!(receiver.into_iter().count(), length);
    /// }
    /// network.join()?;
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Wiring`](ErrorKind::Wiring) if the network is closed, or spans machines. The processes'
    /// streams then fail.
    pub fn add(&self, processes: impl IntoProcesses) -> Result<(), Error> {
        // Other machines may have been told that this one has finished.
        if self.shared.machine().is_some() {
            let text = "cannot add to a network that spans machines\nhelp: `place` every process before `spawn`";
            let error = Error::new(ErrorKind::Wiring, text);
            network::fail_streams(&processes.gather(), &error);
            return Err(error);
        }
        network::add(&self.shared, processes.gather())
    }

    /// Runs the network's processes on this thread for a fraction of a millisecond, or until they
    /// next reach a channel statement. Any thread may call it, with or without workers.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, Status, channel, processes::Source};
    ///
    /// let (sender, receiver) = channel(100);
    /// let network = Runtime::builder().workers(0).build()?.spawn(Source(0..100, sender));
    /// while network.poll() != Status::Done {
    ///     // The rest of an event loop goes here.
    /// }
    /// assert_eq!(receiver.into_iter().count(), 100);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub fn poll(&self) -> Status {
        self.shared.fail_if_forked();
        let scope = RunScope { first: None, only_network: Some(self.shared.id) };
        let moved = worker::lend(&self.shared.runtime, scope, || false);
        match self.shared.join_state().0 {
            JoinState::Empty => Status::Done,
            _ if moved => Status::Progress,
            JoinState::Leaving(_) => Status::Done,
            JoinState::Busy => Status::Waiting,
        }
    }
}

/// One wait for a network's result.
pub(super) struct Joiner {
    pub(super) network: PoolArc<NetworkShared>,
    /// Its entry among those that the network wakes.
    entry: Option<u32>,
    /// How many processes had yet to leave at the last look.
    leaving: usize,
    /// When that number last changed. If it stays for `LEAVING_GRACE`, they are taken to be stuck.
    leaving_since: Nanos,
    pub(super) result: Option<Result<(), Error>>,
}

impl Joiner {
    pub(super) fn new(network: &PoolArc<NetworkShared>) -> Self {
        Joiner { network: network.clone(), entry: None, leaving: 0, leaving_since: 0, result: None }
    }
}

impl Goal for Joiner {
    fn is_reached(&mut self) -> bool {
        while self.result.is_none() {
            let (join_state, gate) = self.network.join_state();
            match join_state {
                JoinState::Busy => return false,
                JoinState::Leaving(count) if count != self.leaving => {
                    self.leaving = count;
                    self.leaving_since = clock::now();
                    return false;
                }
                JoinState::Leaving(_) if clock::now() < self.leaving_since + LEAVING_GRACE => {
                    return false;
                }
                JoinState::Leaving(_) | JoinState::Empty => {
                    self.result = self.network.conclude(gate)
                }
            }
        }
        true
    }

    fn awaited(&self) -> Awaited {
        Awaited::Network(self.network.clone())
    }

    fn network(&mut self) -> Option<PoolArc<NetworkShared>> {
        Some(self.network.clone())
    }

    fn announce(&mut self, waker: &PoolArc<Waker>) {
        let index = *self.entry.get_or_insert_with(|| self.network.joiners.claim());
        let entry = self.network.joiners.get(index);
        if !entry.holds(waker) {
            entry.swap(Some(waker.clone()));
        }
    }
}

impl Drop for Joiner {
    fn drop(&mut self) {
        if let Some(entry) = self.entry {
            self.network.joiners.get(entry).swap(None);
            self.network.joiners.release(entry);
        }
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        self.shared.drop_handle();
    }
}

impl fmt::Debug for Network {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Network")
            .field("error", &self.shared.error())
            .finish_non_exhaustive()
    }
}

// Panics in processes are caught, and become the network's result.
impl std::panic::UnwindSafe for Network {}
impl std::panic::RefUnwindSafe for Network {}
