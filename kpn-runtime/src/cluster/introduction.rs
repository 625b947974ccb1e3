//! What machines tell each other once they are connected, and before any starts a process.
//!
//! Every machine hears from every other, so if any two differ, all of them find a difference.

use super::failure::FailureReport;
use super::settings::{ClusterSettings, wiring};
use crate::{Error, ErrorKind, encoding};
use serde::{Deserialize, Serialize};
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Introduction {
    /// The channels and placements, a line for each.
    pub(super) layout: Vec<String>,
    /// Why this machine cannot run, whatever the others say.
    pub(super) mistake: Option<FailureReport>,
    pub(super) silence_timeout: Duration,
    /// The bytes that each channel to this machine may have in flight.
    pub(super) window_bytes: u64,
    #[cfg(feature = "snapshot")]
    pub(super) saved: super::durable::SavedParts,
}

/// Gives every machine's introduction, if they all agree.
pub(super) fn introduce(
    settings: &ClusterSettings,
    sockets: &[Option<TcpStream>],
    own: Introduction,
) -> Result<Vec<Introduction>, Error> {
    let mut bytes = Vec::new();
    encoding::encode(&own, &mut bytes).expect("an introduction is plain data");
    let frame = [&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat();
    // Another machine may still be waiting for a third, for as long as this one would have.
    let timeout = settings.connect_timeout.max(settings.silence_timeout);
    let hear = |(machine, socket): (usize, &Option<TcpStream>)| match socket {
        None => Ok(own.clone()),
        Some(socket) => read(socket, timeout).map_err(|error| {
            let text = format!("{} was lost before the run began: {error}", settings.name(machine));
            Error::new(ErrorKind::Disconnected, text)
        }),
    };
    // If all wrote before they read, long introductions would fill the sockets. A failure to write
    // shows when that socket is read.
    let all: Vec<_> = std::thread::scope(|scope| {
        let speak = || sockets.iter().flatten().for_each(|mut it| drop(it.write_all(&frame)));
        (std::thread::Builder::new().spawn_scoped(scope, speak))
            .map_err(super::thread::no_thread)?;
        let all: Result<_, _> = sockets.iter().enumerate().map(hear).collect();
        all.inspect_err(|_| {
            sockets.iter().flatten().for_each(|it| drop(it.shutdown(Shutdown::Both)))
        })
    })?;
    for (machine, other) in all.iter().enumerate() {
        compare(settings, &own, machine, other)?;
    }
    Ok(all)
}

fn read(mut socket: &TcpStream, timeout: Duration) -> io::Result<Introduction> {
    socket.set_read_timeout(Some(timeout))?;
    socket.set_write_timeout(Some(timeout))?;
    let (mut length, mut bytes) = ([0; 8], Vec::new());
    socket.read_exact(&mut length).map_err(super::socket::explain)?;
    socket
        .take(u64::from_le_bytes(length))
        .read_to_end(&mut bytes)
        .map_err(super::socket::explain)?;
    encoding::decode(&bytes).map_err(|refusal| io::Error::other(refusal.to_string()))
}

fn compare(
    settings: &ClusterSettings,
    own: &Introduction,
    machine: usize,
    other: &Introduction,
) -> Result<(), Error> {
    let name = settings.name(machine);
    if let Some(mistake) = &other.mistake {
        return Err(mistake.to_error(settings));
    }
    let lines = 0..own.layout.len().max(other.layout.len());
    let mut pairs = lines.map(|line| [own, other].map(|it| it.layout.get(line)));
    let Some(pair) = pairs.find(|[here, there]| here != there) else { return Ok(()) };
    let [here, there] = pair.map(|line| line.map_or("nothing more", String::as_str));
    Err(wiring(format!(
        "{name} runs another network than machine {}\n  here:  {here}\n  there: {there}\n\
         help: every machine must make the same channels and placements, in the same order",
        settings.index
    )))
}
