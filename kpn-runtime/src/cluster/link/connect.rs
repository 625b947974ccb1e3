//! Makes a connection between every two machines, whichever starts first.
//!
//! A machine calls those before it in the list until they answer, and is called by those after it.
//! Each handshake has a thread, so none holds up another. Anybody may call, so a caller that fails
//! the handshake is only dropped. A machine that is called and fails it is a mistake in the
//! settings, and ends the attempt.

use super::handshake::{Hello, Rejection, Role, shake_hands};
use super::listener::Listeners;
use super::records::PeerLink;
use super::secret::SharedKey;
use crate::cluster::errors::{no_thread, wiring};
use crate::cluster::policy::{self, HANDSHAKE_TIMEOUT, MOST_HANDSHAKES};
use crate::cluster::settings::ClusterSettings;
use crate::{Error, ErrorKind};
use std::collections::VecDeque;
use std::io;
use std::net::{Shutdown, SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Weak, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Instant;

/// How one handshake ended.
enum HandshakeOutcome {
    Called(usize, Result<(PeerLink, Hello), Rejection>),
    Answered(SocketAddr, Result<(PeerLink, Hello), Rejection>),
}

struct Connector {
    /// The threads that call hold this weakly, and so know when to give up.
    settings: Arc<ClusterSettings>,
    key: SharedKey,
    attempts: mpsc::Sender<HandshakeOutcome>,
    /// Those with callers that are under way, oldest first, each with a handle that can cut it
    /// short.
    handshakes: VecDeque<(JoinHandle<()>, TcpStream)>,
    links: Vec<Option<PeerLink>>,
    /// Why the last call to each machine failed.
    excuses: Vec<Option<io::Error>>,
    /// The last caller that had another secret or version, for the error if the time runs out.
    stranger: Option<String>,
}

/// Gives a link for each machine but this one.
pub(crate) fn connect(
    settings: &ClusterSettings,
    key: SharedKey,
    listener: &Listeners,
) -> Result<Vec<Option<PeerLink>>, Error> {
    let ((attempts, ended), began) = (mpsc::channel(), Instant::now());
    let mut connector = Connector {
        settings: Arc::new(settings.clone()),
        key,
        attempts,
        handshakes: VecDeque::new(),
        links: settings.hosts.iter().map(|_| None).collect(),
        excuses: settings.hosts.iter().map(|_| None).collect(),
        stranger: None,
    };
    for machine in 0..settings.index {
        let (settings, attempts) =
            (Arc::downgrade(&connector.settings), connector.attempts.clone());
        let thread = thread::Builder::new().name(format!("kpn call {machine}"));
        (thread.spawn(move || keep_calling(&settings, &key, machine, &attempts)))
            .map_err(no_thread)?;
    }
    while connector.missing().next().is_some() {
        connector.answer_callers(listener);
        let first = ended.recv_timeout(policy::connect_pause(began.elapsed()));
        first.into_iter().chain(ended.try_iter()).try_for_each(|it| connector.enter(it))?;
        connector.check_patience(began)?;
    }
    Ok(std::mem::take(&mut connector.links))
}

/// Calls a machine until it answers, or proves to be foreign, or the connector is gone.
fn keep_calling(
    settings: &Weak<ClusterSettings>,
    key: &SharedKey,
    machine: usize,
    attempts: &mpsc::Sender<HandshakeOutcome>,
) {
    let began = Instant::now();
    while let Some(settings) = settings.upgrade().map(|it| ClusterSettings::clone(&it)) {
        let addresses = settings.hosts[machine].to_socket_addrs().map_err(Rejection::Stray);
        let outcome = addresses.and_then(|addresses| call(addresses, &settings, key));
        let is_final = !matches!(outcome, Err(Rejection::Stray(_)));
        if attempts.send(HandshakeOutcome::Called(machine, outcome)).is_err() || is_final {
            return;
        }
        thread::sleep(policy::connect_pause(began.elapsed()));
    }
}

/// Tries each address that the machine's name has, since another program may answer at one of them.
fn call(
    addresses: impl IntoIterator<Item = SocketAddr>,
    settings: &ClusterSettings,
    key: &SharedKey,
) -> Result<(PeerLink, Hello), Rejection> {
    let mut excuse = Rejection::Stray(io::Error::other("its name has no address"));
    for address in addresses {
        let socket =
            TcpStream::connect_timeout(&address, HANDSHAKE_TIMEOUT).map_err(Rejection::Stray);
        match socket.and_then(|socket| shake_hands(socket, settings, key, Role::Caller)) {
            Ok(answered) => return Ok(answered),
            Err(_) if matches!(excuse, Rejection::Foreign(_)) => {}
            Err(rejection) => excuse = rejection,
        }
    }
    Err(excuse)
}

fn is_closed(PeerLink { socket, .. }: &PeerLink) -> bool {
    let peeked = socket.set_nonblocking(true).and_then(|()| socket.peek(&mut [0]));
    let is_open = match peeked {
        Ok(count) => count > 0,
        Err(error) => error.kind() == io::ErrorKind::WouldBlock,
    };
    socket.set_nonblocking(false).is_err() || !is_open
}

impl Connector {
    fn missing(&self) -> impl Iterator<Item = usize> {
        self.settings.others().filter(|&machine| self.links[machine].is_none())
    }

    /// A caller for which the system has no thread or file is dropped. A machine will call again.
    fn answer_callers(&mut self, listener: &Listeners) {
        self.handshakes.retain(|(thread, _)| !thread.is_finished());
        for (socket, from) in listener.callers().take(MOST_HANDSHAKES) {
            if self.handshakes.len() >= MOST_HANDSHAKES {
                self.drop_handshakes(1);
            }
            let Ok(handle) = socket.try_clone() else { continue };
            let (settings, key) = (ClusterSettings::clone(&self.settings), self.key);
            let attempts = self.attempts.clone();
            let thread = thread::Builder::new().name("kpn handshake".to_owned()).spawn(move || {
                let outcome = shake_hands(socket, &settings, &key, Role::Listener);
                let _ = attempts.send(HandshakeOutcome::Answered(from, outcome));
            });
            self.handshakes.extend(thread.map(|thread| (thread, handle)));
        }
    }

    /// Cuts the oldest handshakes short.
    fn drop_handshakes(&mut self, count: usize) {
        for (_, socket) in self.handshakes.drain(..count) {
            let _ = socket.shutdown(Shutdown::Both);
        }
    }

    /// Keeps the link that a handshake has made, or notes why it made none.
    fn enter(&mut self, attempt: HandshakeOutcome) -> Result<(), Error> {
        let settings = self.settings.clone();
        let (own, count) = (settings.index, settings.machines());
        let (link, hello, called) = match attempt {
            HandshakeOutcome::Called(machine, Ok((link, hello))) => (link, hello, Some(machine)),
            HandshakeOutcome::Answered(from, Ok((link, hello))) => {
                self.handshakes.retain(|(_, it)| it.peer_addr().is_ok_and(|it| it != from));
                (link, hello, None)
            }
            HandshakeOutcome::Called(machine, Err(Rejection::Foreign(what))) => {
                let text = format!("{} {what}", settings.name(machine));
                return Err(Error::new(ErrorKind::Disconnected, text));
            }
            HandshakeOutcome::Called(machine, Err(Rejection::Stray(error))) => {
                self.excuses[machine] = Some(error);
                return Ok(());
            }
            HandshakeOutcome::Answered(from, Err(Rejection::Foreign(what))) => {
                let note = format!("a caller from {} was turned away, since it {what}", from.ip());
                if self.stranger.is_none() {
                    crate::sync::warn(format_args!("machine {own} goes on waiting: {note}"));
                }
                self.stranger = Some(note);
                return Ok(());
            }
            HandshakeOutcome::Answered(_, Err(Rejection::Stray(_))) => return Ok(()),
        };
        let other = hello.index;
        let mistake = if hello.machines != count {
            format!("machine {own} has {count} hosts, and machine {other} has {}", hello.machines)
        } else if let Some(machine) = called.filter(|&machine| machine != other) {
            format!("{} says that it is machine {other}", settings.name(machine))
        } else if called.is_none() && !(own + 1..count).contains(&other) {
            format!("machine {other} called machine {own}, and took it for another")
        } else if self.links[other].replace(link).is_some_and(|first| !is_closed(&first)) {
            format!("two programs say that they are machine {other}")
        } else {
            return Ok(());
        };
        Err(wiring(format!(
            "{mistake}\nhelp: give every machine the same hosts in the same order, and its own index"
        )))
    }

    /// Fails once the time is up, or a machine that had connected has gone.
    fn check_patience(&self, began: Instant) -> Result<(), Error> {
        let Some(first) = self.missing().next() else { return Ok(()) };
        let settings = &self.settings;
        let missing = Vec::from_iter(self.missing().map(|it| settings.name(it))).join(", ");
        let gone = self.links.iter().position(|link| link.as_ref().is_some_and(is_closed));
        let mut text = match gone {
            Some(gone) => format!("{} left, and {missing} had not appeared", settings.name(gone)),
            None if began.elapsed() < settings.connect_timeout => return Ok(()),
            None => format!("{missing} did not appear within {:?}", settings.connect_timeout),
        };
        if let Some(error) = &self.excuses[first] {
            text += &format!("\nnote: the last call to machine {first} failed: {error}");
        }
        if let Some(stranger) = &self.stranger {
            text += &format!("\nnote: {stranger}");
        }
        Err(Error::new(ErrorKind::Disconnected, text))
    }
}

impl Drop for Connector {
    fn drop(&mut self) {
        self.drop_handshakes(self.handshakes.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::net::TcpListener;

    #[test]
    fn a_stranger_at_a_names_first_address_is_passed_over() {
        let settings =
            |index| ClusterSettings::new(vec!["a:1".into(), "b:1".into()], index).unwrap();
        // One hangs up, one has another secret, and the last is the machine.
        let addresses = [None, Some([1; 32]), Some([2; 32])].map(|key| {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let address = listener.local_addr().unwrap();
            thread::spawn(move || {
                let socket = listener.accept().unwrap().0;
                key.map(|key| shake_hands(socket, &settings(0), &key, Role::Listener).is_ok())
            });
            address
        });
        let (link, hello) = call(addresses, &settings(1), &[2; 32]).ok().unwrap();
        assert_eq!((link.socket.peer_addr().unwrap(), hello.index), (addresses[2], 0));
    }
}
