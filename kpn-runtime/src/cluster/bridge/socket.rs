//! A link as timely's threads see it: a socket that never fails.
//!
//! Those threads panic at any error, and would wait for a silent peer for ever. So errors are kept
//! here for the bridge. Each of timely's messages is one message of the link, and is handed on only
//! when all of it has been checked. When the link is lost, reads give the empty message with which
//! a peer would have closed it, and writes are dropped.
//!
//! A heartbeat is a message of the link with no bytes. Heartbeats come from a thread that runs none
//! of the user's code, so a machine that is slow to serialise does not seem lost. Each connection
//! has its own, so one that is full holds up no other.

use crate::cluster::link::records::{LinkReader, LinkWriter, PeerLink};
use crate::sync::lock;
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::thread::{self, Thread};
use std::time::Duration;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;

/// With no bytes after it, it tells timely that the connection is closed. It is addressed to no
/// worker.
const LAST_HEADER: MessageHeader =
    MessageHeader { channel: 0, source: 0, target_lower: 0, target_upper: 0, length: 0, seqno: 0 };
const HEARTBEAT: &[u8] = &[];

/// What the bridge shares with the threads of a connection.
pub(crate) struct Connection {
    socket: TcpStream,
    silence_timeout: Duration,
    bridge: Thread,
    /// Why nothing more will be read. It is set after all that was read has been passed on.
    end: OnceLock<io::Error>,
    is_flushed: AtomicBool,
    /// `None` once nothing more may be written.
    writer: Mutex<Option<LinkWriter>>,
    /// Only timely's receiving thread takes this.
    reader: Mutex<LinkReader>,
}

/// Heartbeats go out until this is dropped.
pub(crate) struct Heart {
    _alive: mpsc::Sender<()>,
}

impl Connection {
    /// The calling thread is woken when either direction comes to its end.
    pub(crate) fn new(link: PeerLink, silence_timeout: Duration) -> Arc<Self> {
        let PeerLink { socket, writer, reader } = link;
        let timeouts = socket.set_read_timeout(Some(silence_timeout));
        let timeouts = timeouts.and_then(|()| socket.set_write_timeout(None));
        let connection = Connection {
            socket,
            silence_timeout,
            bridge: thread::current(),
            end: OnceLock::new(),
            is_flushed: AtomicBool::new(false),
            writer: Mutex::new(Some(writer)),
            reader: Mutex::new(reader),
        };
        // A connection whose silence would not be noticed is given up at once.
        timeouts.unwrap_or_else(|_| connection.cut());
        Arc::new(connection)
    }

    pub(crate) fn start_heart(self: &Arc<Self>, period: Duration) -> io::Result<Heart> {
        let ((alive, stopped), connection) = (mpsc::channel(), self.clone());
        thread::Builder::new().name("kpn heartbeats".to_owned()).spawn(move || {
            while stopped.recv_timeout(period) == Err(mpsc::RecvTimeoutError::Timeout) {
                connection.send([HEARTBEAT]);
            }
        })?;
        Ok(Heart { _alive: alive })
    }

    pub(crate) fn end(&self) -> Option<&io::Error> {
        self.end.get()
    }

    /// Whether both directions have come to their ends.
    pub(crate) fn is_over(&self) -> bool {
        self.end().is_some() && self.is_flushed.load(SeqCst)
    }

    /// A failure here is also met by the reading thread, after whatever the peer had said last.
    fn send<'a>(&self, messages: impl IntoIterator<Item = &'a [u8]>) {
        let mut writer = lock(&self.writer);
        if writer.as_mut().is_some_and(|it| it.send(&self.socket, messages).is_err()) {
            // Part of a message may have gone out, so nothing must follow it.
            *writer = None;
            let _ = self.socket.shutdown(Shutdown::Write);
        }
    }

    fn finish(&self, error: io::Error) {
        // After a mere end of the stream, the peer may still be reading.
        if error.kind() != ErrorKind::UnexpectedEof {
            self.cut();
        }
        let _ = self.end.set(error);
        self.bridge.unpark();
    }

    /// Frees every thread from the socket.
    pub(crate) fn cut(&self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

/// One of timely's threads reads one of these, and another writes a clone of it.
pub(crate) struct Socket {
    connection: Arc<Connection>,
    /// The length of a message that waits in the link until timely comes with a new buffer.
    postponed: Option<usize>,
    /// What has been received, and did not fit even in that.
    unread: VecDeque<u8>,
    /// The start of a message that timely has not written in full.
    unsent: Vec<u8>,
}

impl Socket {
    pub(crate) fn new(connection: Arc<Connection>) -> Self {
        Socket { connection, postponed: None, unread: VecDeque::new(), unsent: Vec::new() }
    }

    /// Waits for a message that timely is to get, and gives as much of it as fits.
    ///
    /// `into` is the rest of a large buffer, which timely replaces only when it is full. A message
    /// that is split between two buffers is copied twice more. So if it does not fit, the rest of
    /// this buffer is declared to be a message for no worker, and the real one is decrypted into
    /// the next.
    fn receive(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Connection { socket, silence_timeout, reader, .. } = &*self.connection;
        let mut reader = lock(reader);
        loop {
            let postponed = self.postponed.take();
            let length = match postponed {
                Some(length) => length,
                None => reader.receive_length(socket, *silence_timeout)?,
            };
            let Some(message) = into.get_mut(..length) else {
                if postponed.is_none() && into.len() > LAST_HEADER.header_bytes() {
                    let unused = into.len() - LAST_HEADER.header_bytes();
                    MessageHeader { length: unused, ..LAST_HEADER }.write_to(&mut &mut *into)?;
                    self.postponed = Some(length);
                    return Ok(into.len());
                }
                let mut message = vec![0; length];
                reader.receive_bytes(socket, *silence_timeout, &mut message)?;
                if has_contents(&message) {
                    self.unread = message.into();
                    return self.unread.read(into);
                }
                continue;
            };
            reader.receive_bytes(socket, *silence_timeout, message)?;
            if has_contents(message) {
                return Ok(length);
            }
        }
    }
}

/// False for a heartbeat, and for the empty message with which the peer's timely closes the
/// connection. Timely gets one of those only when the stream has ended.
fn has_contents(message: &[u8]) -> bool {
    MessageHeader::try_read(message).is_some_and(|header| header.length > 0)
}

impl Read for Socket {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() && self.connection.end().is_none() {
            match self.receive(into) {
                Ok(count) => return Ok(count),
                Err(error) => {
                    LAST_HEADER.write_to(&mut self.unread)?;
                    self.connection.finish(error);
                }
            }
        }
        self.unread.read(into)
    }
}

impl Write for Socket {
    /// Timely writes whole messages, but does not promise to. Part of one waits for the rest.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let joined = (!self.unsent.is_empty()).then(|| [&self.unsent[..], bytes].concat());
        let mut rest = joined.as_deref().unwrap_or(bytes);
        let mut messages = std::iter::from_fn(|| {
            let length = MessageHeader::try_read(rest)?.required_bytes();
            rest.split_off(..length)
        });
        self.connection.send(&mut messages);
        // Those that a lost connection has not taken are dropped.
        messages.for_each(drop);
        self.unsent = rest.to_vec();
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
        *lock(&self.connection.writer) = None;
        let _ = self.connection.socket.shutdown(how);
        self.connection.is_flushed.store(true, SeqCst);
        self.connection.bridge.unpark();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::fuzzing;
    use crate::cluster::link::records;
    use std::net::TcpListener;

    const PATIENT: Duration = Duration::from_secs(60);

    /// A connection, and the link at its far end.
    fn connection() -> (Arc<Connection>, PeerLink) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let near = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let [near_keys, far_keys] = fuzzing::keys();
        let link = |socket: TcpStream, keys| {
            socket.set_read_timeout(Some(PATIENT)).unwrap();
            let (writer, reader) = records::halves(keys);
            PeerLink { socket, writer, reader }
        };
        (
            Connection::new(link(near, near_keys), PATIENT),
            link(listener.accept().unwrap().0, far_keys),
        )
    }

    #[test]
    fn a_full_socket_holds_up_no_heartbeats_but_its_own() {
        let [(full, _not_reading), (other, mut far)] = [connection(), connection()];
        // No message is being written, and yet there is no room for a heartbeat.
        full.socket.set_write_timeout(Some(Duration::from_millis(100))).unwrap();
        while (&full.socket).write(&[0; 1 << 16]).is_ok() {}
        while (&full.socket).write(&[0]).is_ok() {}
        full.socket.set_write_timeout(None).unwrap();
        let _hearts = [&full, &other].map(|it| it.start_heart(Duration::from_millis(1)).unwrap());
        for _ in 0..100 {
            assert_eq!(far.reader.receive(&far.socket, PATIENT).unwrap(), HEARTBEAT);
        }
        full.cut();
    }

    /// Leaves out the messages that are for no worker, as timely does.
    fn without_padding(mut bytes: &[u8]) -> Vec<u8> {
        let mut kept = Vec::new();
        while !bytes.is_empty() {
            let header = MessageHeader::try_read(bytes).unwrap();
            let message = bytes.split_off(..header.required_bytes()).unwrap();
            if header.length == 0 || header.target_lower < header.target_upper {
                kept.extend_from_slice(message);
            }
        }
        kept
    }

    #[test]
    fn a_message_that_does_not_fit_comes_whole_in_the_next_buffer() {
        let (near, far) = connection();
        let mut sent = Vec::new();
        MessageHeader { length: 500, target_upper: 1, ..LAST_HEADER }.write_to(&mut sent).unwrap();
        sent.extend([7; 500]);
        Socket::new(near).write_all(&sent).unwrap();
        let (mut reader, mut buffer) = (Socket::new(Connection::new(far, PATIENT)), [0; 1000]);
        assert_eq!(reader.read(&mut buffer[..100]).unwrap(), 100);
        assert!(without_padding(&buffer[..100]).is_empty());
        let count = reader.read(&mut buffer).unwrap();
        assert_eq!(buffer[..count], sent);
    }

    #[test]
    fn timely_may_write_and_read_in_pieces_of_any_size() {
        let mut sent = Vec::new();
        for length in [1, 16_336, 40_000, 9_000, 0] {
            let target_upper = usize::from(length > 0);
            MessageHeader { length, target_upper, ..LAST_HEADER }.write_to(&mut sent).unwrap();
            sent.extend((0..length).map(|it| it as u8));
        }
        for piece in [7, 20_000, sent.len()] {
            let (near, far) = connection();
            let (mut writer, mut reader) =
                (Socket::new(near), Socket::new(Connection::new(far, PATIENT)));
            let (mut received, mut buffer) = (Vec::<u8>::new(), vec![0; piece]);
            thread::scope(|scope| {
                scope.spawn(|| {
                    sent.chunks(piece).for_each(|bytes| writer.write_all(bytes).unwrap());
                    writer.shutdown(Shutdown::Write).unwrap();
                });
                while let count @ 1.. = reader.read(&mut buffer).unwrap() {
                    received.extend_from_slice(&buffer[..count]);
                }
            });
            assert!(without_padding(&received) == sent, "in pieces of {piece}");
        }
    }
}
