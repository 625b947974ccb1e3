//! The methods that snapshots add to a runtime, a network and the host's channel ends.

use super::channel::SharedWriter;
use super::{Snapshot, job, refusal, resuming};
use crate::channel::Writer;
use crate::host::end::{EndState, HostCursor};
use crate::host::inlet::InletShared;
use crate::network::NetworkShared;
use crate::{Error, IntoProcesses, Network, Receiver, Runtime, Sender};
use std::path::Path;
use std::time::Duration;

impl Network {
    /// Runs the network's processes if the workers cannot be relied on to.
    pub(crate) fn poll_if_undriven(&self) {
        if self.shared.runtime.is_workerless() || crate::scheduler::is_inside_process() {
            self.poll();
        }
    }

    /// Saves one consistent moment, while the network goes on.
    ///
    /// It waits for each process to reach a channel statement, but no process waits for it.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, channel, kahn};
    ///
    /// kahn! {
    ///     #[durable]
    ///     process Squares(out v) { for n in 1..=5 { v <- n * n; } }
    /// }
    ///
    /// let (v, mut squares) = channel(1);
    /// let network = Runtime::new().spawn(Squares(v));
    /// assert!(squares.iter().take(2).eq([1, 4]));
    /// let snapshot = network.snapshot()?;
    /// network.cancel();
    ///
    /// let (v, squares) = channel(1);
    /// let network = Runtime::new().resume(&snapshot, Squares(v))?;
    /// assert!(squares.into_iter().eq([9, 16, 25]));
    /// network.join()?;
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Snapshot`](crate::ErrorKind::Snapshot) if a live process or a value cannot be saved, or the
    /// network has failed or spans machines.
    pub fn snapshot(&self) -> Result<Snapshot, Error> {
        if self.shared.machine().is_some() {
            return Err(refusal(
                "one machine cannot save a cluster\nhelp: use `Cluster::run_durable`",
            ));
        }
        Snapshot::take(&self.shared, &|| self.poll_if_undriven())
    }
}

impl Runtime {
    /// Goes on from a snapshot. `processes` are those that the saved network was spawned with and
    /// then given by [`add`](Network::add), in that order, with fresh host ends. Their saved values
    /// win over their arguments, except the `#[rebuilt]` ones.
    ///
    /// Afterwards, a [`Sender`](crate::Sender) goes on at its [`position`](crate::Sender::position),
    /// and a [`Receiver`](crate::Receiver) gets every token that it had not received.
    ///
    /// # Errors
    /// [`Snapshot`](crate::ErrorKind::Snapshot) if the program or one of its files has changed. Nothing has
    /// then been run or written, and the host's streams fail.
    pub fn resume(
        &self,
        snapshot: &Snapshot,
        processes: impl IntoProcesses,
    ) -> Result<Network, Error> {
        let network = Network::new(NetworkShared::new(&self.shared()));
        resuming::resume(&network.shared, &snapshot.0, processes.gather(), &|| true, None)
            .map(|()| network)
    }

    /// Runs a job that survives a kill. It resumes from `path` if that exists, and else starts the
    /// processes. It saves them there after each `every`, and removes the file when they succeed.
    ///
    /// ```
    /// use kpn_runtime::processes::durable::{Map, ReadLines, WriteLines};
    /// use kpn_runtime::{Runtime, channel};
    /// use std::time::Duration;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let [input, output, state] = ["in", "out", "state"].map(|it| folder.path().join(it));
    /// std::fs::write(&input, "one\ntwo\n")?;
    /// let ((lines, u), (v, loud)) = (channel(64), channel(64));
    /// let job = [
    ///     ReadLines(input, lines),
    ///     Map(|line: String| line.to_uppercase(), u, v),
    ///     WriteLines(output.clone(), loud),
    /// ];
    /// Runtime::new().run_durable(state, Duration::from_secs(10), job)?;
    /// assert_eq!(std::fs::read_to_string(output)?, "ONE\nTWO\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As for [`spawn_durable`](Self::spawn_durable) and [`Network::join`]. The last snapshot stays.
    pub fn run_durable(
        &self,
        path: impl AsRef<Path>,
        every: Duration,
        processes: impl IntoProcesses,
    ) -> Result<(), Error> {
        self.spawn_durable(path, every, processes)?.join()
    }

    /// As [`run_durable`](Self::run_durable), without waiting. A save that fails, or a process that
    /// cannot be saved, fails the network with [`Snapshot`](crate::ErrorKind::Snapshot).
    ///
    /// A resumed job's streams go on in the middle. So ask each [`Sender`](crate::Sender) and
    /// [`Receiver`](crate::Receiver) for its `position()` after this call, and before you use it.
    /// Otherwise a first run warns, and a resumed one fails with `Snapshot`.
    ///
    /// # Errors
    /// `Snapshot` if the job is running already, if its arguments or its
    /// [name](crate::Builder::job) are not those of its first run, or as for [`resume`](Self::resume).
    pub fn spawn_durable(
        &self,
        path: impl AsRef<Path>,
        every: Duration,
        processes: impl IntoProcesses,
    ) -> Result<Network, Error> {
        let network = Network::new(NetworkShared::new(&self.shared()));
        job::spawn(&network.shared, path.as_ref(), every, processes.gather()).map(|()| network)
    }
}

impl<T> Sender<T> {
    /// The number of tokens sent, counting those of the runs before a
    /// [`resume`](crate::Runtime::resume). The next token to send is the one with this index.
    pub fn position(&self) -> u64 {
        self.state.position()
    }
}

impl<T> Receiver<T> {
    /// The number of tokens received, counting those of the runs before a
    /// [`resume`](crate::Runtime::resume).
    pub fn position(&self) -> u64 {
        self.state.position()
    }
}

impl<C: HostCursor> EndState<C> {
    /// Also records that the host has asked: see `host_ends.rs`.
    fn position(&self) -> u64 {
        let EndState::Live(live) = self else { return 0 };
        let (channel, position) = live.cursor.channel_and_position();
        channel.note_asked(position);
        position
    }
}

impl SharedWriter for InletShared {
    fn replace(&self, write: &mut dyn FnMut() -> Writer) {
        let mut end = self.lock_end();
        let writer = write();
        if let Some(end) = &mut *end {
            end.live().cursor = writer;
        }
    }
}
