//! Connects this machine to all the others, and exchanges introductions with them.

use super::listener::Listeners;
use super::records::{LinkReader, PeerLink};
use super::{connect, secret};
use crate::cluster::errors::no_thread;
use crate::cluster::settings::ClusterSettings;
use crate::cluster::wire::introduction::Introduction;
use crate::{Error, ErrorKind, encoding};
use std::io;
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

/// This machine, connected to all the others.
pub(crate) struct Meeting {
    pub(crate) settings: ClusterSettings,
    /// Kept open, so that the same machine cannot be started twice.
    pub(crate) listener: Listeners,
    /// By machine. This machine has no link to itself.
    pub(crate) links: Vec<Option<PeerLink>>,
    pub(crate) introductions: Vec<Introduction>,
}

pub(crate) fn meet(settings: ClusterSettings, own: Introduction) -> Result<Meeting, Error> {
    let key = secret::shared_key(&settings)?;
    let listener = Listeners::open(&settings)?;
    let mut links = connect::connect(&settings, key, &listener)?;
    let introductions = introduce(&settings, &mut links, own)?;
    Ok(Meeting { settings, listener, links, introductions })
}

/// Sends this machine's introduction to all the others, and gives every machine's.
fn introduce(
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
        (std::thread::Builder::new().spawn_scoped(scope, speak)).map_err(no_thread)?;
        let heard = settings.others().zip(&mut readers).map(|(machine, (socket, reader))| {
            read(socket, reader, timeout).map_err(|error| {
                let name = settings.name(machine);
                let text = format!("{name} was lost before the run began: {error}");
                Error::new(ErrorKind::Disconnected, text)
            })
        });
        let heard = heard.collect::<Result<_, _>>();
        if heard.is_err() {
            // The scope waits for the thread that speaks, which a full socket may be holding up.
            readers.iter().for_each(|(socket, _)| drop(socket.shutdown(Shutdown::Both)));
        }
        heard
    })?;
    all.insert(settings.index, own);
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
