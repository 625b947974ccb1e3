//! A connection as timely's threads see it: one that never fails.
//!
//! Those threads panic at any error, and would wait for a silent peer for ever. So errors are kept
//! here for the bridge. Reads hand on whole messages only, and when the connection is lost they
//! give the empty message with which a peer would have closed it. Writes to a lost connection are
//! dropped.
//!
//! Heartbeats go between timely's messages, and are taken out again here. They come from a thread
//! that runs none of the user's code, so a machine that is slow to serialise does not seem lost.

use super::policy::READ_BYTES;
use crate::sync::lock;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, Thread};
use std::time::Duration;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;

const LAST_HEADER: MessageHeader =
    MessageHeader { channel: 0, source: 0, target_lower: 0, target_upper: 0, length: 0, seqno: 0 };
const HEARTBEAT: MessageHeader = MessageHeader { seqno: usize::MAX, ..LAST_HEADER };

/// What the bridge shares with the two threads of a connection.
pub(super) struct Connection {
    socket: TcpStream,
    bridge: Thread,
    /// Why nothing more will be read. It is set after all that was read has been passed on.
    end: OnceLock<io::Error>,
    is_flushed: AtomicBool,
    /// Held while whole messages are written. It says whether the last has been.
    writing: Mutex<bool>,
}

/// Says in plain words what the end of a connection or a time-out means.
pub(super) fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => io::Error::new(error.kind(), "its connection was closed"),
        ErrorKind::WouldBlock | ErrorKind::TimedOut => {
            io::Error::new(ErrorKind::TimedOut, "it fell silent")
        }
        _ => error,
    }
}

impl Connection {
    /// The calling thread is woken when either direction comes to its end.
    pub(super) fn new(socket: TcpStream, silence_timeout: Duration) -> Arc<Self> {
        let timeouts = socket.set_read_timeout(Some(silence_timeout));
        let timeouts = timeouts.and_then(|()| socket.set_write_timeout(None));
        let (end, is_flushed) = (OnceLock::new(), AtomicBool::new(false));
        let (bridge, writing) = (thread::current(), Mutex::new(false));
        let connection = Connection { socket, bridge, end, is_flushed, writing };
        // A connection whose silence would not be noticed is given up at once.
        timeouts.unwrap_or_else(|_| connection.cut());
        Arc::new(connection)
    }

    pub(super) fn end(&self) -> Option<&io::Error> {
        self.end.get()
    }

    /// Whether both directions have come to their ends.
    pub(super) fn is_over(&self) -> bool {
        self.end().is_some() && self.is_flushed.load(SeqCst)
    }

    /// Sends a heartbeat, unless a message is going out anyway.
    pub(super) fn beat(&self) {
        if let Ok(is_closed) = self.writing.try_lock()
            && !*is_closed
        {
            let mut bytes = Vec::new();
            HEARTBEAT.write_to(&mut bytes).expect("a vector takes any bytes");
            self.write(&bytes);
        }
    }

    /// A failure here is also met by the reading thread, after whatever the peer had said last.
    fn write(&self, messages: &[u8]) {
        if (&self.socket).write_all(messages).is_err() {
            // Part of a message may have gone out, so nothing must follow it.
            let _ = self.socket.shutdown(Shutdown::Write);
        }
    }

    /// Frees both threads from the socket.
    pub(super) fn cut(&self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

pub(super) struct Socket {
    connection: Arc<Connection>,
    buffer: Vec<u8>,
    /// The part of the buffer with whole messages that are yet to be handed on. What lies between
    /// that and `filled` is the start of the next.
    whole: Range<usize>,
    filled: usize,
}

impl Socket {
    pub(super) fn new(connection: Arc<Connection>) -> Self {
        Socket { connection, buffer: Vec::new(), whole: 0..0, filled: 0 }
    }

    /// Reads until there is a whole message. The peer's last, empty message counts as the end.
    fn fill(&mut self) -> io::Result<()> {
        self.buffer.copy_within(self.whole.end..self.filled, 0);
        (self.filled, self.whole) = (self.filled - self.whole.end, 0..0);
        loop {
            while let Some(header) =
                MessageHeader::try_read(&self.buffer[self.whole.end..self.filled])
            {
                match header.length {
                    0 if header.seqno == HEARTBEAT.seqno => {
                        let (at, length) = (self.whole.end, header.required_bytes());
                        self.buffer.copy_within(at + length..self.filled, at);
                        self.filled -= length;
                    }
                    0 if self.whole.is_empty() => return Err(ErrorKind::UnexpectedEof.into()),
                    0 => break,
                    _ => self.whole.end += header.required_bytes(),
                }
            }
            if !self.whole.is_empty() {
                return Ok(());
            } else if self.filled == self.buffer.len() {
                self.buffer.resize(self.filled + READ_BYTES, 0);
            }
            match (&self.connection.socket).read(&mut self.buffer[self.filled..]) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(count) => self.filled += count,
            }
        }
    }

    fn finish(&mut self, error: io::Error) {
        // After a mere end of the stream, the peer may still be reading.
        if error.kind() != ErrorKind::UnexpectedEof {
            self.connection.cut();
        }
        self.buffer.clear();
        LAST_HEADER.write_to(&mut self.buffer).expect("a vector takes any bytes");
        self.whole = 0..self.buffer.len();
        let _ = self.connection.end.set(explain(error));
        self.connection.bridge.unpark();
    }
}

impl Read for Socket {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.whole.is_empty() && self.connection.end().is_none() {
            self.fill().unwrap_or_else(|error| self.finish(error));
        }
        let count = (&self.buffer[self.whole.clone()]).read(into)?;
        self.whole.start += count;
        Ok(count)
    }
}

impl Write for Socket {
    /// Timely writes whole messages, but does not promise to. Part of one waits in the buffer.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let joined = (!self.buffer.is_empty()).then(|| [&self.buffer[..], bytes].concat());
        let (all, mut whole) = (joined.as_deref().unwrap_or(bytes), 0);
        let mut is_closed = lock(&self.connection.writing);
        while let Some(header) = MessageHeader::try_read(&all[whole..]) {
            whole += header.required_bytes();
            *is_closed |= header.length == 0;
        }
        self.connection.write(&all[..whole]);
        self.buffer = all[whole..].to_vec();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Socket::new(self.connection.clone()))
    }

    /// Timely asks only for a blocking socket, which this is.
    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    /// Timely calls this when it has written all.
    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        let _ = self.connection.socket.shutdown(how);
        self.connection.is_flushed.store(true, SeqCst);
        self.connection.bridge.unpark();
        Ok(())
    }
}
