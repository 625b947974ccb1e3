//! Private, whole messages between two machines that have shaken hands.
//!
//! A message travels as *records*, each of which is one transport message of the Noise protocol:
//!
//! ```text
//! [the message's length, 8 bytes] [its first 16 KiB] [the next 16 KiB] ... [the rest]
//! ```
//!
//! Every record is encrypted, carries a tag, and is numbered by its place in the stream. So a record
//! that was changed, left out or repeated cannot be opened. No length travels in the clear, and the
//! reader never acts on a byte that it has not checked.

use super::policy::{RECORD_BYTES, SOCKET_BYTES};
use snow::StatelessTransportState;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What Noise adds to each record.
const TAG_BYTES: usize = 16;

/// A connection to a machine that knows the secret.
pub(super) struct Link {
    pub(super) socket: TcpStream,
    pub(super) writer: LinkWriter,
    pub(super) reader: LinkReader,
}

/// The two halves of a link whose handshake has agreed on these keys.
pub(super) fn halves(keys: StatelessTransportState) -> (LinkWriter, LinkReader) {
    let keys = Arc::new(keys);
    let writer = LinkWriter { keys: keys.clone(), records: 0, sealed: Vec::new(), filled: 0 };
    let reader = LinkReader {
        keys,
        records: 0,
        sealed: Vec::new(),
        unopened: 0..0,
        opened: Vec::new(),
        length: 0,
    };
    (writer, reader)
}

fn closed() -> io::Error {
    io::Error::new(ErrorKind::UnexpectedEof, "its connection was closed")
}

pub(super) fn changed() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "what it sent was changed on the way")
}

/// Lengthens a buffer that is too short. Buffers never shrink, so they are not cleared for each use.
fn make_room(buffer: &mut Vec<u8>, length: usize) {
    buffer.resize(buffer.len().max(length), 0);
}

pub(super) struct LinkWriter {
    keys: Arc<StatelessTransportState>,
    /// How many have been sealed, which is the nonce of the next.
    records: u64,
    /// Records that are yet to be written, up to `filled`.
    sealed: Vec<u8>,
    filled: usize,
}

impl LinkWriter {
    /// Sends the messages with few system calls. After an error, the link is of no more use.
    pub(super) fn send<'a>(
        &mut self,
        mut socket: impl Write,
        messages: impl IntoIterator<Item = &'a [u8]>,
    ) -> io::Result<()> {
        for message in messages {
            self.seal(&(message.len() as u64).to_le_bytes())?;
            for piece in message.chunks(RECORD_BYTES) {
                self.seal(piece)?;
                if self.filled >= SOCKET_BYTES {
                    self.flush(&mut socket)?;
                }
            }
        }
        self.flush(&mut socket)
    }

    fn seal(&mut self, piece: &[u8]) -> io::Result<()> {
        let nonce = self.records;
        self.records += 1;
        make_room(&mut self.sealed, self.filled + piece.len() + TAG_BYTES);
        let room = &mut self.sealed[self.filled..];
        self.filled += self.keys.write_message(nonce, piece, room).map_err(io::Error::other)?;
        Ok(())
    }

    fn flush(&mut self, socket: &mut impl Write) -> io::Result<()> {
        let filled = std::mem::take(&mut self.filled);
        socket.write_all(&self.sealed[..filled])
    }
}

pub(super) struct LinkReader {
    keys: Arc<StatelessTransportState>,
    /// How many have been opened, which is the nonce of the next.
    records: u64,
    /// What has been read from the socket, and the part of it that is yet to be opened.
    sealed: Vec<u8>,
    unopened: Range<usize>,
    /// The latest message, up to `length`.
    opened: Vec<u8>,
    length: usize,
}

impl LinkReader {
    /// Waits for the next message. `timeout` must be the socket's own time-out for reads, and each
    /// record has that long to arrive. After an error, the link is of no more use.
    pub(super) fn receive(
        &mut self,
        mut socket: impl Read,
        timeout: Duration,
    ) -> io::Result<&[u8]> {
        let mut length = [0; size_of::<u64>()];
        self.length = 0;
        self.open(&mut socket, length.len(), timeout)?;
        length.copy_from_slice(self.message());
        self.length = 0;
        while let left @ 1.. = u64::from_le_bytes(length) - self.length as u64 {
            self.open(&mut socket, left.min(RECORD_BYTES as u64) as usize, timeout)?;
        }
        Ok(self.message())
    }

    /// What `receive` gave last.
    pub(super) fn message(&self) -> &[u8] {
        &self.opened[..self.length]
    }

    /// Adds the next record, which holds so many bytes, to the message.
    fn open(&mut self, socket: &mut impl Read, bytes: usize, timeout: Duration) -> io::Result<()> {
        let size = bytes + TAG_BYTES;
        self.fill(socket, size, timeout)?;
        // With room for the tag too, the record is decrypted where it is to stay.
        make_room(&mut self.opened, self.length + size);
        let record = &self.sealed[self.unopened.start..][..size];
        let room = &mut self.opened[self.length..];
        self.length += self.keys.read_message(self.records, record, room).map_err(|_| changed())?;
        self.unopened.start += size;
        self.records += 1;
        Ok(())
    }

    /// Reads until so many bytes are unopened.
    ///
    /// If bytes were left out on the way, heartbeats would take an hour to make up for them, and the
    /// socket would never time out. So the reads for one record share the time-out.
    fn fill(&mut self, socket: &mut impl Read, size: usize, timeout: Duration) -> io::Result<()> {
        if self.unopened.len() >= size {
            return Ok(());
        }
        make_room(&mut self.sealed, SOCKET_BYTES);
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
            // This program may have been stopped meanwhile, as by Ctrl-Z, so no one read uses up all.
            waited += began.elapsed().min(timeout / 2);
        }
        Ok(())
    }
}

/// Says in plain words what the end of a connection or a time-out means.
pub(super) fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => closed(),
        ErrorKind::WouldBlock | ErrorKind::TimedOut => {
            io::Error::new(ErrorKind::TimedOut, "it fell silent")
        }
        _ => error,
    }
}
