//! Where the machines are, and what they need to find and trust each other.

use super::errors::wiring;
use super::policy::{CONNECT_TIMEOUT, MOST_MACHINES, SILENCE_TIMEOUT};
use crate::Error;
use std::env::{self, VarError};
use std::ffi::OsString;
use std::net::SocketAddr;
use std::time::Duration;

#[derive(Clone)]
pub(super) struct ClusterSettings {
    /// Empty for a machine that is alone, and has been given no address.
    pub(super) hosts: Vec<String>,
    pub(super) index: usize,
    /// Whether the hosts and the index came from the environment. If not, they may have come from
    /// the command line, which then differs by machine and cannot serve to name the job.
    pub(super) is_from_env: bool,
    pub(super) listen: Option<String>,
    pub(super) secret: Option<Vec<u8>>,
    pub(super) connect_timeout: Duration,
    pub(super) silence_timeout: Duration,
}

/// A variable that is blank counts as not set.
fn variable(name: &str) -> Result<Option<String>, Error> {
    match env::var(name) {
        Ok(value) => Ok(Some(value.trim().to_owned()).filter(|value| !value.is_empty())),
        Err(VarError::NotPresent) => Ok(None),
        Err(VarError::NotUnicode(_)) => Err(wiring(format!("`{name}` is not valid UTF-8"))),
    }
}

/// Checks the form alone. A name may come to resolve only once its machine is up.
fn check_address(address: &str) -> Result<(), Error> {
    let is_name = |host: &str| {
        !host.is_empty() && host.chars().all(|it| it.is_alphanumeric() || "-._".contains(it))
    };
    let port = match address.parse::<SocketAddr>() {
        Ok(address) => Some(address.port()),
        Err(_) => match address.rsplit_once(':') {
            Some((host, port)) if is_name(host) => port.parse().ok(),
            _ => None,
        },
    };
    match port {
        Some(1..) => Ok(()),
        _ => Err(wiring(format!(
            "`{address}` is not a machine's address\n\
             help: write `host:port` with a port from 1 to 65535, as in `node1:7000`, \
             `10.0.0.1:7000` or `[::1]:7000`"
        ))),
    }
}

impl ClusterSettings {
    pub(super) fn new(hosts: Vec<String>, index: usize) -> Result<Self, Error> {
        let count = hosts.len();
        if count == 0 {
            return Err(wiring("a cluster needs at least one host"));
        } else if count > MOST_MACHINES {
            return Err(wiring(format!("a cluster has at most {MOST_MACHINES} machines")));
        } else if index >= count {
            return Err(wiring(format!(
                "there is no machine {index}: the hosts are numbered from 0 to {}",
                count - 1
            )));
        }
        for (later, host) in hosts.iter().enumerate() {
            check_address(host)?;
            if let Some(earlier) = hosts[..later].iter().position(|other| other == host) {
                return Err(wiring(format!("machines {earlier} and {later} are both at {host}")));
            }
        }
        let secret = env::var_os("KPN_SECRET").filter(|secret| !secret.is_empty());
        Ok(ClusterSettings {
            hosts,
            index,
            listen: variable("KPN_LISTEN")?,
            secret: secret.map(OsString::into_encoded_bytes),
            ..Self::alone()
        })
    }

    fn alone() -> Self {
        ClusterSettings {
            hosts: Vec::new(),
            index: 0,
            is_from_env: false,
            listen: None,
            secret: None,
            connect_timeout: CONNECT_TIMEOUT,
            silence_timeout: SILENCE_TIMEOUT,
        }
    }

    pub(super) fn from_env() -> Result<Self, Error> {
        match (variable("KPN_HOSTS")?, variable("KPN_MACHINE")?) {
            (None, None) => Ok(Self::alone()),
            (None, Some(_)) => Err(wiring(
                "`KPN_MACHINE` is set, but `KPN_HOSTS` is not\n\
                 help: set it to every machine's `host:port`, separated by commas",
            )),
            (Some(_), None) => Err(wiring(
                "`KPN_HOSTS` is set, but `KPN_MACHINE` is not\n\
                 help: set it to this machine's place in that list, from 0",
            )),
            (Some(hosts), Some(index)) => {
                let index = index.parse().map_err(|_| {
                    wiring(format!("`KPN_MACHINE` is `{index}`, which is not a number from 0 up"))
                })?;
                let hosts = hosts.split(|it: char| it == ',' || it.is_whitespace());
                let hosts = hosts.filter(|host| !host.is_empty()).map(str::to_owned);
                Ok(ClusterSettings { is_from_env: true, ..Self::new(hosts.collect(), index)? })
            }
        }
    }

    pub(super) fn machines(&self) -> usize {
        self.hosts.len().max(1)
    }

    pub(super) fn others(&self) -> impl Iterator<Item = usize> + use<> {
        let own = self.index;
        (0..self.machines()).filter(move |&machine| machine != own)
    }

    /// How errors name a machine.
    pub(super) fn name(&self, machine: usize) -> String {
        format!("machine {machine} ({})", self.hosts[machine])
    }

    /// Where this machine listens.
    pub(super) fn own_address(&self) -> Result<&str, Error> {
        let own = self.listen.as_ref().unwrap_or(&self.hosts[self.index]);
        check_address(own).map(|()| own.as_str())
    }
}
