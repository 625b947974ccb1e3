//! What machines tell each other once they are connected, and before any starts a process.
//!
//! Every machine hears from every other, so if any two differ, all of them find a difference.

use super::failure::FailureReport;
use super::link::{Link, LinkReader};
use super::settings::{ClusterSettings, wiring};
use crate::{Error, ErrorKind, encoding};
use serde::{Deserialize, Serialize};
use std::io;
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
    links: &mut [Option<Link>],
    own: Introduction,
) -> Result<Vec<Introduction>, Error> {
    let mut bytes = Vec::new();
    encoding::encode(&own, &mut bytes).expect("an introduction is plain data");
    let (mut writers, mut readers) = (Vec::new(), Vec::new());
    for Link { socket, writer, reader } in links.iter_mut().flatten() {
        writers.push((&*socket, writer));
        readers.push((&*socket, reader));
    }
    // Another machine may still be waiting for a third, for as long as this one would have.
    let timeout = settings.connect_timeout.max(settings.silence_timeout);
    // If all wrote before they read, long introductions would fill the sockets. A failure to write
    // shows when that socket is read.
    let speak = || {
        for (socket, writer) in writers {
            let _ = writer.send(socket, [&bytes[..]]);
        }
    };
    let mut all: Vec<_> = std::thread::scope(|scope| {
        (std::thread::Builder::new().spawn_scoped(scope, speak))
            .map_err(super::thread::no_thread)?;
        let heard = settings.others().zip(&mut readers).map(|(machine, (socket, reader))| {
            read(socket, reader, timeout).map_err(|error| {
                let name = settings.name(machine);
                let text = format!("{name} was lost before the run began: {error}");
                Error::new(ErrorKind::Disconnected, text)
            })
        });
        heard.collect::<Result<_, _>>().inspect_err(|_| {
            readers.iter().for_each(|(socket, _)| drop(socket.shutdown(Shutdown::Both)))
        })
    })?;
    all.insert(settings.index, own);
    for (machine, other) in all.iter().enumerate() {
        compare(settings, &all[settings.index], machine, other)?;
    }
    Ok(all)
}

fn read(
    socket: &TcpStream,
    reader: &mut LinkReader,
    timeout: Duration,
) -> io::Result<Introduction> {
    socket.set_read_timeout(Some(timeout))?;
    socket.set_write_timeout(Some(timeout))?;
    encoding::decode(reader.receive(socket, timeout)?).map_err(io::Error::other)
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
