//! A *job*: a network that is saved at intervals, by a thread of its own.
//!
//! `spawn` locks the snapshot's path, and resumes from the snapshot there or else starts afresh.
//! When the network has its result, `finish` gives up the lock, and removes the snapshot if the job
//! has succeeded. It is called by `join`, and by the saving thread in case nobody joins.

use super::host_ends::HostWatch;
use super::identity::check_name;
pub(crate) use super::identity::{arguments, check_arguments};
use super::layout::Layout;
use super::policy::END_CHECK_PERIOD;
use super::process::{ArgumentPrint, FileClaims, SavedJob};
use super::store::Store;
use super::{Snapshot, refusal, resuming};
use crate::Error;
use crate::host::job::JobName;
use crate::memory::{PoolArc, PoolVec};
use crate::network::{self, JoinState, NetworkShared, SchedulerHandle};
use crate::process::Process;
use crate::sync::lock;
use crate::sync::thread;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

struct DurableJob {
    /// `Ok` with the store while the job runs. Afterwards it is `Err` with the job's result,
    /// whether that is a success or not.
    state: Mutex<Result<Store, Result<(), Error>>>,
    /// Wakes the saving thread when the job has its result.
    is_over: Condvar,
    hosts: Arc<HostWatch>,
    claims: Arc<FileClaims>,
}

pub(super) fn spawn(
    network: &PoolArc<NetworkShared>,
    path: &Path,
    every: Duration,
    roots: PoolVec<Process>,
) -> Result<(), Error> {
    let opened = open(path, &roots);
    let (store, snapshot, arguments) =
        opened.inspect_err(|error| network::fail_streams(&roots, error))?;
    let place = store.path.clone();
    let hosts = HostWatch::new(network);
    let state = Mutex::new(Ok(store));
    let claims = NetworkShared::file_scope(network).claims;
    let job = Arc::new(DurableJob { state, is_over: Condvar::new(), hosts, claims });
    let own = job.clone();
    let _ = network.saving.epilogue.set(Box::new(move |result| own.finish(result)));
    if let Err(error) = start(network, snapshot.as_ref(), arguments, roots, &|| true, &job.hosts) {
        return job.finish(Err(if snapshot.is_some() {
            with_way_out(&error, &place)
        } else {
            error
        }));
    }
    let (own, stack_size) = (network.clone(), network.runtime.settings.stack_size);
    if let Err(error) =
        thread::spawn("kpn snapshots".to_owned(), stack_size, move || job.serve(&own, every))
    {
        let error = Error::failed("the job could not have a thread for its snapshots", error);
        network.fail(SchedulerHandle::remote(None), error);
    }
    Ok(())
}

fn open(
    path: &Path,
    roots: &[Process],
) -> Result<(Store, Option<Snapshot>, Vec<ArgumentPrint>), Error> {
    let (arguments, store) = (arguments(roots)?, Store::lock(path)?);
    let snapshot = store.load(|path| Snapshot::load(path))?;
    if let Some(snapshot) = &snapshot {
        check_arguments(snapshot, roots, &arguments)
            .map_err(|it| with_way_out(&it, &store.path))?;
    }
    Ok((store, snapshot, arguments))
}

/// A refusal to resume the snapshot at `path`, with what can be done about it.
pub(crate) fn with_way_out(error: &Error, path: &Path) -> Error {
    let path = path.display();
    refusal(format!("{error}\nhelp: run the job as before, or remove {path} to start afresh"))
}

/// Resumes the roots from the snapshot, if that is of this job, or else starts them. Later snapshots
/// hold the job's name and `arguments`. `hosts` watches the ends that the roots leave to the host.
pub(crate) fn start(
    network: &PoolArc<NetworkShared>,
    snapshot: Option<&Snapshot>,
    arguments: Vec<ArgumentPrint>,
    roots: PoolVec<Process>,
    may_write: &dyn Fn() -> bool,
    hosts: &Arc<HostWatch>,
) -> Result<(), Error> {
    let name = JobName::of(network.runtime.settings.job.as_deref());
    let (exact, parts) = arguments.into_iter().map(|it| (it.exact, it.parts)).unzip();
    let claims = NetworkShared::file_scope(network).claims;
    claims.begin_job();
    {
        let mut past = lock(&network.saving.past);
        past.job = Some(SavedJob { is_named: name.is_given, name: name.hash, arguments: parts });
        past.arguments = exact;
        past.claims = Some(claims);
    }
    if let Some(snapshot) = snapshot {
        check_name(snapshot, name).inspect_err(|error| network::fail_streams(&roots, error))?;
        return resuming::resume(network, &snapshot.0, roots, may_write, Some(hosts));
    }
    network::add(network, roots)?;
    let layout = Layout::of(&lock(&network.saving.past).roots);
    layout.host_ends.iter().for_each(|end| hosts.watch(end, 0));
    Ok(())
}

impl DurableJob {
    /// Ends the job, once a save that is under way has finished. The first call decides the job's
    /// result, and later ones return that.
    fn finish(&self, result: Result<(), Error>) -> Result<(), Error> {
        let mut state = lock(&self.state);
        let result = match &*state {
            Ok(store) => {
                self.claims.end(result.is_ok());
                result.and_then(|()| store.clear())
            }
            Err(first) => first.clone(),
        };
        *state = Err(result.clone());
        self.hosts.end();
        self.is_over.notify_all();
        result
    }

    /// The body of the saving thread.
    fn serve(&self, network: &PoolArc<NetworkShared>, every: Duration) {
        while self.sleep(network, every) {
            let saved = Snapshot::take(network, &|| {}).and_then(|snapshot| {
                lock(&self.state).as_mut().map_or(Ok(()), |store| store.save(&[], &snapshot))
            });
            if let Err(error) = saved {
                network.fail(SchedulerHandle::remote(None), error);
            }
        }
    }

    /// Waits until the next save is due, and ends the job if its network is over meanwhile. Returns
    /// whether the job is still running.
    fn sleep(&self, network: &NetworkShared, length: Duration) -> bool {
        let began = Instant::now();
        loop {
            // A network that has a handle stays open until it is joined.
            let result = match network.join_state() {
                (JoinState::Busy, _) => None,
                _ if network.has_handle() && !network.has_failed() => None,
                (JoinState::Leaving(_), _) if network.has_handle() => None,
                (_, gate) => network.conclude(gate),
            };
            if let Some(result) = result {
                let _ = self.finish(result);
            }
            let state = lock(&self.state);
            let left = length.saturating_sub(began.elapsed());
            // A network that has failed is not saved again, so this waits for it to be over.
            if state.is_err() || (left.is_zero() && !network.has_failed()) {
                return state.is_ok();
            }
            let pause = if left.is_zero() { END_CHECK_PERIOD } else { left.min(END_CHECK_PERIOD) };
            drop(self.is_over.wait_timeout(state, pause).unwrap_or_else(PoisonError::into_inner));
        }
    }
}
