//! Starts a durable job, or resumes it from the latest snapshot of which every machine has its
//! part.

use super::cut::{PartSaver, WatchedHosts};
use super::hooks::ClusterSaving;
use super::parts::{self, PartStore};
use crate::cluster::api::Cluster;
use crate::cluster::errors::abandon;
use crate::cluster::settings::ClusterSettings;
use crate::cluster::start::{LocalPart, tell_mistake};
use crate::cluster::wire::introduction::Introduction;
use crate::cluster::wire::snapshots::SnapshotId;
use crate::memory::collect;
use crate::snapshot::{job, refusal};
use crate::{Error, Network, Runtime, network};
use std::path::Path;
use std::time::Duration;

impl Cluster {
    /// Runs a job that survives the loss of any machine: when all of them are run again, they go on
    /// from the last snapshot that all had finished. It needs the feature `snapshot` too.
    ///
    /// Each machine keeps its files in `dir`, which is made if need be, and may be shared or its
    /// own. A snapshot is begun `every` so long after the last, by machine 0's setting. Success
    /// leaves no files. The processes must be fit for [`Runtime::run_durable`].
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
    /// [`Snapshot`](crate::ErrorKind::Snapshot) if the job was saved with another placement, or if
    /// a machine has lost its files. Each machine's command line must be what it was in the first
    /// run, unless [`Builder::job`](crate::Builder::job) names the job.
    pub fn spawn_durable(
        self,
        runtime: &Runtime,
        dir: impl AsRef<Path>,
        every: Duration,
    ) -> Result<Network, Error> {
        let (dir, shape) = (dir.as_ref(), parts::shape(&self.placement));
        let mut part = LocalPart::of(self.settings, self.placement, runtime)?;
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
        // Machines compare their layouts, so this keeps a durable one from joining one that is not.
        part.introduction.layout.push("it is saved at intervals".to_owned());
        part.introduction.saved = saved;
        let sources = part.ends.sources.iter_mut().map(|(_, source)| source.channel());
        let sinks = part.ends.sinks.iter_mut().map(|(_, sink)| sink.channel());
        let crossings = Vec::from_iter(sources.chain(sinks));
        part.launch(runtime, |network, processes, introductions, all_can| {
            let loaded = latest(&settings, introductions).and_then(|id| {
                let snapshot = id.map(|id| store.load(id)).transpose()?;
                let checked = snapshot
                    .iter()
                    .try_for_each(|it| job::check_arguments(it, &processes, &arguments));
                checked.map_err(|error| store.suggest_removal(&error))?;
                store.begin_run(id)?;
                Ok((id, snapshot))
            });
            let (id, snapshot) = loaded.inspect_err(|it| network::fail_streams(&processes, it))?;
            let hosts = WatchedHosts::new(&network.shared);
            let roots = collect(processes);
            job::start(&network.shared, snapshot.as_ref(), arguments, roots, all_can, &hosts.0)
                .map_err(
                    |error| if id.is_some() { store.suggest_removal(&error) } else { error },
                )?;
            // A host must ask where a resumed stream stands before it uses it. The bridge always
            // knows.
            crossings.iter().for_each(|channel| channel.note_asked(u64::MAX));
            let generation = id.map_or(0, |id| id.generation);
            let machines = settings.machines();
            let saver = PartSaver::new(&network.shared, store, hosts, machines, generation, every)?;
            Ok(ClusterSaving(Some(saver)))
        })
    }
}

/// The latest snapshot of which every machine has its part. With none, the job starts afresh,
/// unless that would throw away one that had counted.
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
