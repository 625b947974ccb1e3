//! Private, whole messages between two machines that have shaken hands.
//!
//! A message travels as *records*, each of which is one transport message of the Noise protocol:
//!
//! ```text
//! [the message's length, 8 bytes] [its first 16 KiB] [the next 16 KiB] ... [the rest]
//! ```
//!
//! Every record is encrypted, carries a tag, and is numbered by its place in the stream. So a
//! record that was changed, left out or repeated cannot be opened. No length travels in the clear,
//! and the reader never acts on a byte that it has not checked.

use crate::cluster::policy::{BATCH_BYTES, RECORD_BYTES};
use snow::StatelessTransportState;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What Noise adds to each record.
const TAG_BYTES: usize = 16;

/// A connection to a machine that knows the secret.
pub(crate) struct PeerLink {
    pub(crate) socket: TcpStream,
    pub(crate) writer: LinkWriter,
    pub(crate) reader: LinkReader,
}

/// The two halves of a link whose handshake has agreed on these keys.
pub(crate) fn halves(keys: Arc<StatelessTransportState>) -> (LinkWriter, LinkReader) {
    let writer = LinkWriter { keys: keys.clone(), records: 0, sealed: Vec::new(), filled: 0 };
    let sealed = vec![0; BATCH_BYTES];
    let reader = LinkReader { keys, records: 0, sealed, unopened: 0..0 };
    (writer, reader)
}

fn closed() -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, "its connection was closed")
}

pub(crate) fn changed() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "what it sent was changed on the way")
}

pub(crate) struct LinkWriter {
    keys: Arc<StatelessTransportState>,
    /// How many have been sealed, which is the nonce of the next.
    records: u64,
    /// Records that are yet to be written, up to `filled`.
    sealed: Vec<u8>,
    filled: usize,
}

impl LinkWriter {
    /// Sends the messages with few system calls. After an error, the link is of no more use.
    pub(crate) fn send<'a>(
        &mut self,
        mut socket: impl Write,
        messages: impl IntoIterator<Item = &'a [u8]>,
    ) -> io::Result<()> {
        for message in messages {
            self.seal(&(message.len() as u64).to_le_bytes())?;
            for piece in message.chunks(RECORD_BYTES) {
                self.seal(piece)?;
                if self.filled >= BATCH_BYTES {
                    self.flush(&mut socket)?;
                }
            }
        }
        self.flush(&mut socket)
    }

    fn seal(&mut self, piece: &[u8]) -> io::Result<()> {
        let nonce = self.records;
        self.records += 1;
        // The buffer never shrinks, so that it is not cleared for each use.
        self.sealed.resize(self.sealed.len().max(self.filled + piece.len() + TAG_BYTES), 0);
        let room = &mut self.sealed[self.filled..];
        self.filled += self.keys.write_message(nonce, piece, room).map_err(io::Error::other)?;
        Ok(())
    }

    fn flush(&mut self, socket: &mut impl Write) -> io::Result<()> {
        let filled = std::mem::take(&mut self.filled);
        socket.write_all(&self.sealed[..filled])
    }
}

pub(crate) struct LinkReader {
    keys: Arc<StatelessTransportState>,
    /// How many have been opened, which is the nonce of the next.
    records: u64,
    /// What has been read from the socket, and the part of it that is yet to be opened.
    sealed: Vec<u8>,
    unopened: Range<usize>,
}

/// After an error, the link is of no more use. Each `timeout` must be the socket's own for reads.
impl LinkReader {
    /// Waits for the next message.
    pub(crate) fn receive(
        &mut self,
        mut socket: impl Read,
        timeout: Duration,
    ) -> io::Result<Vec<u8>> {
        let mut message = vec![0; self.receive_length(&mut socket, timeout)?];
        self.receive_bytes(socket, timeout, &mut message)?;
        Ok(message)
    }

    /// Waits for the length of the next message. `receive_bytes` must follow, with room for that
    /// many.
    pub(crate) fn receive_length(
        &mut self,
        socket: impl Read,
        timeout: Duration,
    ) -> io::Result<usize> {
        let mut length = [0; size_of::<u64>()];
        self.receive_bytes(socket, timeout, &mut length)?;
        usize::try_from(u64::from_le_bytes(length)).map_err(io::Error::other)
    }

    pub(crate) fn receive_bytes(
        &mut self,
        mut socket: impl Read,
        timeout: Duration,
        message: &mut [u8],
    ) -> io::Result<()> {
        for start in (0..message.len()).step_by(RECORD_BYTES) {
            // Given all the room that is left, snow decrypts a record where it is to stay.
            let room = &mut message[start..];
            let size = room.len().min(RECORD_BYTES) + TAG_BYTES;
            self.fill(&mut socket, size, timeout)?;
            let record = &self.sealed[self.unopened.start..][..size];
            self.keys.read_message(self.records, record, room).map_err(|_| changed())?;
            self.unopened.start += size;
            self.records += 1;
        }
        Ok(())
    }

    /// Reads until so many bytes are unopened.
    ///
    /// If bytes were left out on the way, heartbeats would take an hour to make up for them, and
    /// the socket would never time out. So the reads for one record share the time-out.
    fn fill(&mut self, socket: &mut impl Read, size: usize, timeout: Duration) -> io::Result<()> {
        if self.unopened.len() >= size {
            return Ok(());
        }
        self.sealed.copy_within(self.unopened.clone(), 0);
        self.unopened = 0..self.unopened.len();
        let mut waited = Duration::ZERO;
        while self.unopened.len() < size {
            if waited > timeout {
                let text = "part of what it sent never arrived";
                return Err(io::Error::new(ErrorKind::TimedOut, text));
            }
            let began = Instant::now();
            match socket.read(&mut self.sealed[self.unopened.end..]) {
                Ok(0) => return Err(closed()),
                Ok(count) => self.unopened.end += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(explain(error)),
            }
            // This program may have been stopped meanwhile, as by Ctrl-Z, so no one read uses up
            // all.
            waited += began.elapsed().min(timeout / 2);
        }
        Ok(())
    }
}

/// Says in plain words what the end of a connection or a time-out means.
pub(crate) fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => closed(),
        ErrorKind::WouldBlock | ErrorKind::TimedOut => {
            io::Error::new(ErrorKind::TimedOut, "it fell silent")
        }
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::fuzzing;

    const TIMEOUT: Duration = Duration::from_millis(200);

    /// Gives at most `piece` bytes for each read, after the next of its pauses.
    struct Dawdler<'a, P> {
        bytes: &'a [u8],
        piece: usize,
        pauses: P,
    }

    impl<P: Iterator<Item = Duration>> Read for Dawdler<'_, P> {
        fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
            std::thread::sleep(self.pauses.next().unwrap_or_default());
            self.bytes.read(&mut into[..self.piece])
        }
    }

    fn receive(piece: usize, pauses: impl Iterator<Item = Duration>) -> io::Result<Vec<u8>> {
        let ([near, far], mut sealed) = (fuzzing::keys(), Vec::new());
        halves(near).0.send(&mut sealed, [&[7; 10_000][..]])?;
        halves(far).1.receive(Dawdler { bytes: &sealed, piece, pauses }, TIMEOUT)
    }

    #[test]
    fn a_trickle_of_heartbeats_does_not_keep_a_broken_record_waiting() {
        let error = receive(24, std::iter::repeat(TIMEOUT / 10)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TimedOut);
    }

    #[test]
    fn a_program_that_was_stopped_in_mid_record_goes_on() {
        let pauses = [Duration::ZERO, 2 * TIMEOUT].into_iter();
        assert_eq!(receive(4_000, pauses).unwrap(), [7; 10_000]);
    }
}
