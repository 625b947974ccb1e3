//! What users call to describe a cluster and to run it.

use super::placement::Placement;
use super::settings::ClusterSettings;
use super::{policy, start};
use crate::{Error, IntoProcesses, Network, Receiver, Runtime, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt;
use std::time::Duration;

/// The machines that run a network together, and which processes run on each.
#[must_use = "a cluster does nothing until it is run"]
pub struct Cluster {
    pub(super) settings: ClusterSettings,
    pub(super) placement: Placement,
}

impl Cluster {
    /// This program is machine `index` of those at `hosts`, each of which is a `host:port`. Machines
    /// may spell the hosts differently, but must list them in one order.
    ///
    /// `KPN_LISTEN` and `KPN_SECRET`, if set, stand for calls of [`listen`](Self::listen) and
    /// [`secret`](Self::secret).
    ///
    /// The machines' command lines may differ. To keep two jobs apart that are given the same ports by
    /// mistake, name each with [`Builder::job`](crate::Builder::job).
    ///
    /// # Errors
    /// [`Wiring`](crate::ErrorKind::Wiring) for an address that is malformed or given twice, an index
    /// out of range, no hosts, or more than 1,024.
    pub fn new(
        hosts: impl IntoIterator<Item = impl AsRef<str>>,
        index: usize,
    ) -> Result<Cluster, Error> {
        let hosts = hosts.into_iter().take(policy::MOST_MACHINES + 1);
        let hosts = hosts.map(|host| host.as_ref().trim().to_owned()).collect();
        ClusterSettings::new(hosts, index).map(Cluster::with)
    }

    /// Takes the hosts from `KPN_HOSTS`, separated by commas or white space, and the index from
    /// `KPN_MACHINE`. With neither set there is one machine, and no socket.
    ///
    /// Every machine must have the same command-line arguments, unless
    /// [`Builder::job`](crate::Builder::job) names the job.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if only one of the two is set.
    pub fn from_env() -> Result<Cluster, Error> {
        ClusterSettings::from_env().map(Cluster::with)
    }

    fn with(settings: ClusterSettings) -> Cluster {
        Cluster { settings, placement: Placement::default() }
    }

    /// The `host:port` to listen on, where that is not this machine's own entry of the hosts:
    /// `0.0.0.0:7000` in a container, say.
    pub fn listen(&mut self, address: impl ToString) -> &mut Self {
        self.settings.listen = Some(address.to_string());
        self
    }

    /// What a machine must know to join, or to read or change the traffic: at least 16 bytes, which
    /// should be random. It is never sent.
    ///
    /// It is required unless every address is a loopback address. There, the default is a random one
    /// that is kept in `.kpn-secret` in the user's home folder.
    pub fn secret(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.settings.secret = Some(bytes.as_ref().to_vec());
        self
    }

    /// How long to wait for the other machines to appear: a minute by default.
    pub fn connect_timeout(&mut self, timeout: Duration) -> &mut Self {
        self.settings.connect_timeout = policy::usable_timeout(timeout);
        self
    }

    /// How long another machine may send nothing, not even a heartbeat, before it counts as lost: 10
    /// seconds by default.
    pub fn silence_timeout(&mut self, timeout: Duration) -> &mut Self {
        self.settings.silence_timeout = policy::usable_timeout(timeout);
        self
    }

    /// How many machines there are.
    pub fn machines(&self) -> usize {
        self.settings.machines()
    }

    /// Which of them this is, from 0.
    pub fn index(&self) -> usize {
        self.settings.index
    }

    /// Makes a channel for any two placed processes, as [`channel`](crate::channel) does for two on
    /// one machine. Tokens are serialised only if the two turn out to be on different machines.
    #[track_caller]
    pub fn channel<T>(&mut self, capacity: usize) -> (Sender<T>, Receiver<T>)
    where
        T: Serialize + DeserializeOwned + Send + 'static,
    {
        self.placement.channel(capacity)
    }

    /// Has these processes, and their descendants, run on machine `machine % machines()`. The other
    /// machines drop them.
    pub fn place(&mut self, machine: usize, processes: impl IntoProcesses) -> &mut Self {
        let machine = machine % self.machines();
        self.placement.processes.extend(processes.gather().into_iter().map(|it| (machine, it)));
        self
    }

    /// Waits for the other machines, and starts this one's part of the network.
    ///
    /// The handle's [`join`](Network::join) gives the result of the whole cluster, and its
    /// [`cancel`](Network::cancel) cancels the whole. Its statistics and pictures show this machine.
    ///
    /// # Errors
    /// - [`Wiring`](crate::ErrorKind::Wiring) if the machines' jobs, channels or placements differ, an
    ///   end was not placed, an ordinary channel joins two machines, or the secret is missing or short.
    /// - [`Failed`](crate::ErrorKind::Failed) if this machine's port cannot be opened.
    /// - [`Disconnected`](crate::ErrorKind::Disconnected) if a machine does not appear in time, or
    ///   has another secret or version.
    pub fn spawn(self, runtime: &Runtime) -> Result<Network, Error> {
        start::start(self.settings, self.placement, runtime)
    }

    /// Spawns the network and waits for it. `Ok` means that every machine has finished.
    ///
    /// # Errors
    /// As for [`spawn`](Self::spawn); the first failure on any machine; or
    /// [`Disconnected`](crate::ErrorKind::Disconnected) if a machine is lost.
    pub fn run(self, runtime: &Runtime) -> Result<(), Error> {
        self.spawn(runtime)?.join()
    }
}

impl fmt::Debug for Cluster {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ClusterSettings { hosts, index, .. } = &self.settings;
        let mut fields = formatter.debug_struct("Cluster");
        fields.field("hosts", hosts).field("index", index).finish_non_exhaustive()
    }
}
