//! A cluster that is saved at intervals.
//!
//! Each machine saves its own *part* of a snapshot, in which a crossing is a channel to or from the
//! host. A snapshot counts once every machine has its part, which they find out when they next meet.
//!
//! - `cut`: how the bridges make the parts fit together.
//! - `saver`: the thread that takes and writes a machine's parts.
//! - `parts`: their files.

mod cut;
mod parts;
mod saver;

use super::Cluster;
use super::introduction::Introduction;
use super::settings::ClusterSettings;
use super::start::{LocalPart, abandon, tell_mistake};
use crate::memory::{PoolArc, collect};
use crate::network::NetworkShared;
use crate::snapshot::host_ends::HostWatch;
use crate::snapshot::{job, refusal};
use crate::{Error, Network, Runtime, network};
pub(super) use cut::Saver;
use parts::PartStore;
pub(super) use parts::{SavedParts, SnapshotId};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

impl Cluster {
    /// Runs a job that survives the loss of any machine: when all of them are run again, they go on
    /// from the last snapshot that all had finished. It needs the feature `snapshot` too.
    ///
    /// Each machine keeps its files in `dir`, which is made if need be, and may be shared or its
    /// own. A snapshot is begun `every` so long after the last, by machine 0's setting. Success leaves
    /// no files. The processes must be fit for [`Runtime::run_durable`].
    ///
    /// # Errors
    /// As for [`spawn_durable`](Self::spawn_durable) and [`run`](Self::run). The snapshots stay.
    pub fn run_durable(
        self,
        runtime: &Runtime,
        dir: impl AsRef<Path>,
        every: Duration,
    ) -> Result<(), Error> {
        self.spawn_durable(runtime, dir, every)?.join()
    }

    /// As [`run_durable`](Self::run_durable), without waiting for the end.
    ///
    /// # Errors
    /// As for [`spawn`](Self::spawn) and [`Runtime::spawn_durable`]. It is also
    /// [`Snapshot`](crate::ErrorKind::Snapshot) if the job was saved with another placement, or if a
    /// machine has lost its files. Each machine's command line must be what it was in the first run,
    /// unless [`Builder::job`](crate::Builder::job) names the job.
    pub fn spawn_durable(
        self,
        runtime: &Runtime,
        dir: impl AsRef<Path>,
        every: Duration,
    ) -> Result<Network, Error> {
        let (dir, shape) = (dir.as_ref(), self.placement.shape());
        let mut part = LocalPart::of(self, runtime)?;
        let settings = part.settings.clone();
        if settings.machines() == 1 {
            return match parts::path_for_one_machine(dir) {
                Ok(path) => runtime.spawn_durable(path, every, part.processes),
                Err(error) => Err(abandon(part, error)),
            };
        }
        let opened = job::arguments(&part.processes)
            .and_then(|arguments| Ok((arguments, PartStore::open(dir, &settings, shape)?)));
        let (arguments, (store, saved)) = match opened {
            Ok(opened) => opened,
            Err(error) => {
                tell_mistake(settings, &error);
                return Err(abandon(part, error));
            }
        };
        part.introduction.layout.push("it is saved at intervals".to_owned());
        part.introduction.saved = saved;
        part.launch(runtime, |network, processes, startup| {
            let loaded = latest(&settings, &startup.introductions).and_then(|id| {
                let snapshot = id.map(|id| store.load(id)).transpose()?;
                let checked = snapshot
                    .iter()
                    .try_for_each(|it| job::check_arguments(it, &processes, &arguments));
                checked.map_err(|error| store.suggest_removal(&error))?;
                store.begin_run(id)?;
                Ok((id, snapshot))
            });
            let (id, snapshot) = loaded.inspect_err(|it| network::fail_streams(&processes, it))?;
            let all_can = || startup.bridge.await_others();
            let hosts = WatchedHosts::new(&network.shared);
            let roots = collect(processes);
            job::start(&network.shared, snapshot.as_ref(), arguments, roots, &all_can, &hosts.0)
                .map_err(
                    |error| if id.is_some() { store.suggest_removal(&error) } else { error },
                )?;
            // A crossing is a channel to the host too, but the bridge goes on from where it is.
            startup.handover.ends.channels().for_each(|channel| channel.note_asked(u64::MAX));
            let generation = id.map_or(0, |id| id.generation);
            let saver = Saver::new(&network.shared, store, hosts, generation, every)?;
            startup.handover.saver = Some(saver);
            Ok(())
        })
    }
}

/// Catches a host that does not know that its job may be resumed, until this is dropped.
struct WatchedHosts(Arc<HostWatch>);

impl WatchedHosts {
    fn new(network: &PoolArc<NetworkShared>) -> Self {
        WatchedHosts(HostWatch::new(network))
    }
}

impl Drop for WatchedHosts {
    fn drop(&mut self) {
        self.0.end();
    }
}

/// The latest snapshot of which every machine has its part. With none, the job starts afresh, unless
/// that would throw away one that had counted.
fn latest(settings: &ClusterSettings, all: &[Introduction]) -> Result<Option<SnapshotId>, Error> {
    let is_whole = |id: &&SnapshotId| all.iter().all(|it| it.saved.ids.contains(id));
    if let Some(&id) = all[0].saved.ids.iter().filter(is_whole).max_by_key(|id| id.generation) {
        return Ok(Some(id));
    }
    let Some(holder) = all.iter().position(|it| it.saved.has_counted()) else { return Ok(None) };
    let is_unrelated =
        |it: &Introduction| !it.saved.ids.iter().any(|id| all[holder].saved.ids.contains(id));
    let lacking =
        all.iter().position(is_unrelated).map_or("another".to_owned(), |it| settings.name(it));
    Err(refusal(format!(
        "cannot resume: {} has snapshots of this job, but {lacking} has no part of them\n\
         help: give that machine the folder that it had, or empty every machine's to start afresh",
        settings.name(holder)
    )))
}
