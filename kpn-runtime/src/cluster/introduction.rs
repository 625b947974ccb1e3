//! What machines tell each other once they are connected, and before any starts a process.

use super::agreement;
use super::failure::FailureReport;
use super::link::{LinkReader, PeerLink};
use super::settings::ClusterSettings;
use crate::host::job::JobName;
use crate::{Error, ErrorKind, encoding};
use serde::{Deserialize, Serialize};
use std::io;
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Introduction {
    /// `None` if the program has not named its job, and its command line may differ by machine.
    pub(super) job: Option<JobName>,
    /// The channels and placements, a line for each.
    pub(super) layout: Vec<String>,
    /// The name of each channel's type of token, and a number for the compiler that gave them.
    pub(super) token_types: Vec<String>,
    pub(super) compiler: u64,
    /// Why this machine cannot run, whatever the others say.
    pub(super) mistake: Option<FailureReport>,
    pub(super) silence_timeout: Duration,
    /// The bytes that each channel to this machine may have in flight.
    pub(super) window_bytes: u64,
    #[cfg(feature = "snapshot")]
    pub(super) saved: super::durable::SavedParts,
    #[cfg(feature = "snapshot")]
    pub(super) inputs: Vec<super::inputs::InputFile>,
}

/// Gives every machine's introduction, if they all agree.
pub(super) fn introduce(
    settings: &ClusterSettings,
    links: &mut [Option<PeerLink>],
    own: Introduction,
) -> Result<Vec<Introduction>, Error> {
    let mut bytes = Vec::new();
    encoding::encode(&own, &mut bytes).expect("an introduction is plain data");
    let (mut writers, mut readers) = (Vec::new(), Vec::new());
    for PeerLink { socket, writer, reader } in links.iter_mut().flatten() {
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
    agreement::check(settings, &all)?;
    Ok(all)
}

fn read(
    socket: &TcpStream,
    reader: &mut LinkReader,
    timeout: Duration,
) -> io::Result<Introduction> {
    socket.set_read_timeout(Some(timeout))?;
    socket.set_write_timeout(Some(timeout))?;
    encoding::decode(&reader.receive(socket, timeout)?).map_err(io::Error::other)
}
