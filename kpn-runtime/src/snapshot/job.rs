//! A network that is saved at intervals, by a thread of its own.

use super::policy::END_CHECK_PERIOD;
use super::store::Store;
use super::{Snapshot, guarded, named, refusal, resuming};
use crate::Error;
use crate::graph::{NetworkShared, SchedulerHandle};
use crate::memory::{PoolArc, PoolVec};
use crate::network::{self, JoinState};
use crate::process::Process;
use crate::sync::lock;
use crate::sync::thread;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

struct DurableJob {
    /// The store, until the job has its result.
    state: Mutex<Result<Store, Result<(), Error>>>,
    is_over: Condvar,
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
    let job = Arc::new(DurableJob { state: Mutex::new(Ok(store)), is_over: Condvar::new() });
    let own = job.clone();
    let _ = network.saving.epilogue.set(Box::new(move |result| own.finish(result)));
    if let Err(error) = start(network, snapshot.as_ref(), arguments, roots, &|| true) {
        return job.finish(Err(error));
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

fn open(path: &Path, roots: &[Process]) -> Result<(Store, Option<Snapshot>, Vec<u64>), Error> {
    let (arguments, store) = (arguments(roots)?, Store::lock(path)?);
    let snapshot =
        store.path.symlink_metadata().is_ok().then(|| Snapshot::load(path)).transpose()?;
    if let Some(snapshot) = &snapshot {
        check_arguments(snapshot, roots, &arguments).map_err(|error| {
            let path = path.display();
            refusal(format!("{error}; give it those again, or remove {path} to start afresh"))
        })?;
    }
    Ok((store, snapshot, arguments))
}

/// A fingerprint of each process's saved arguments. It is an error if one cannot be saved at all.
pub(crate) fn arguments(roots: &[Process]) -> Result<Vec<u64>, Error> {
    let of = |root: &Process| {
        let it = root
            .durability
            .as_ref()
            .ok_or_else(|| crate::graph::saving::not_durable(root.place))?;
        match (&it.external, root.copy_state()) {
            (None, Some(state)) => state.fingerprint(it.outline),
            (external, _) => Ok(external.as_ref().map_or(0, |it| it.argument())),
        }
    };
    let named =
        |root: &Process, reason| refusal(format!("{} {reason}", named(root.info, root.place)));
    guarded("saving a value", || {
        roots.iter().map(|root| of(root).map_err(|it| named(root, it))).collect()
    })
}

/// Processes that are not the saved ones at all are left for `resume` to refuse.
pub(crate) fn check_arguments(
    snapshot: &Snapshot,
    roots: &[Process],
    arguments: &[u64],
) -> Result<(), Error> {
    let pairs =
        snapshot.0.roots.iter().zip(roots).take_while(|(old, new)| old.name == new.info.name);
    match pairs.zip(snapshot.0.arguments.iter().zip(arguments)).find(|(_, (old, new))| old != new) {
        Some(((_, root), _)) => Err(refusal(format!(
            "cannot resume: {} has other arguments than in the job's first run",
            named(root.info, root.place)
        ))),
        None => Ok(()),
    }
}

/// Resumes the roots from the snapshot, or else starts them. Later snapshots hold `arguments`.
pub(crate) fn start(
    network: &PoolArc<NetworkShared>,
    snapshot: Option<&Snapshot>,
    arguments: Vec<u64>,
    roots: PoolVec<Process>,
    may_write: &dyn Fn() -> bool,
) -> Result<(), Error> {
    lock(&network.saving.past).arguments = arguments;
    match snapshot {
        Some(snapshot) => resuming::resume(network, &snapshot.0, roots, may_write),
        None => network::add(network, roots),
    }
}

impl DurableJob {
    /// Gives up the store, once a save that is under way has finished.
    fn finish(&self, result: Result<(), Error>) -> Result<(), Error> {
        let mut state = lock(&self.state);
        let result = match &*state {
            Ok(store) => result.and_then(|()| store.clear()),
            Err(first) => first.clone(),
        };
        *state = Err(result.clone());
        self.is_over.notify_all();
        result
    }

    fn serve(&self, network: &PoolArc<NetworkShared>, every: Duration) {
        while self.sleep(network, every) {
            let saved = Snapshot::take(network, &|| {}).and_then(|snapshot| {
                let bytes = snapshot.to_bytes();
                let state = lock(&self.state);
                state.as_ref().map_or(Ok(()), |store| super::store::replace(&store.path, &bytes))
            });
            if let Err(error) = saved {
                network.fail(SchedulerHandle::remote(None), error);
            }
        }
    }

    /// Returns whether the job is still running.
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
            let _ = result.map(|result| self.finish(result));
            let (state, left) = (lock(&self.state), length.saturating_sub(began.elapsed()));
            if state.is_err() || left.is_zero() && !network.has_failed() {
                return state.is_ok();
            }
            let pause = if left.is_zero() { END_CHECK_PERIOD } else { left.min(END_CHECK_PERIOD) };
            drop(self.is_over.wait_timeout(state, pause).unwrap_or_else(PoisonError::into_inner));
        }
    }
}
