//! This machine's port.
//!
//! A name may have several addresses, as `localhost` often has, and a caller may try any of them
//! first. So a machine listens on all that this computer has, and fails if one of them is taken.

use crate::Error;
use crate::cluster::settings::ClusterSettings;
use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};

pub(crate) struct Listeners(Vec<TcpListener>);

impl Listeners {
    pub(crate) fn open(settings: &ClusterSettings) -> Result<Self, Error> {
        let own = settings.own_address()?;
        own.to_socket_addrs().and_then(Self::on_each).map_err(|error| {
            Error::failed(format_args!("machine {} cannot listen on {own}", settings.index), error)
        })
    }

    fn on_each(addresses: impl IntoIterator<Item = SocketAddr>) -> io::Result<Self> {
        let (mut sockets, mut excuse) = (Vec::new(), io::Error::other("its name has no address"));
        for address in BTreeSet::from_iter(addresses) {
            match TcpListener::bind(address) {
                Ok(socket) => {
                    socket.set_nonblocking(true)?;
                    sockets.push(socket);
                }
                Err(error) if error.kind() == ErrorKind::AddrInUse => return Err(error),
                // Such as an IPv6 address on a computer with no IPv6.
                Err(error) => excuse = error,
            }
        }
        if sockets.is_empty() { Err(excuse) } else { Ok(Listeners(sockets)) }
    }

    /// The callers that are waiting now, and where they call from.
    pub(crate) fn callers(&self) -> impl Iterator<Item = (TcpStream, SocketAddr)> {
        self.0.iter().flat_map(|socket| std::iter::from_fn(|| socket.accept().ok()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn any_port(last_byte: u8) -> SocketAddr {
        SocketAddr::from(([127, 0, 0, last_byte], 0))
    }

    #[test]
    fn a_name_is_refused_if_any_of_its_addresses_is_taken() {
        let held = TcpListener::bind(any_port(1)).unwrap();
        let taken = held.local_addr().unwrap();
        for addresses in [[taken, any_port(1)], [any_port(1), taken], [taken, any_port(2)]] {
            assert_eq!(Listeners::on_each(addresses).err().unwrap().kind(), ErrorKind::AddrInUse);
        }
    }

    /// Other systems have only one loopback address of IPv4.
    #[cfg(target_os = "linux")]
    #[test]
    fn every_address_is_listened_on_once() {
        let listener = Listeners::on_each([any_port(1), any_port(2), any_port(1)]).unwrap();
        let call = |it: &TcpListener| TcpStream::connect(it.local_addr().unwrap()).unwrap();
        let calls = Vec::from_iter(listener.0.iter().map(call));
        assert_eq!(calls.len(), 2);
        let (began, mut answered) = (std::time::Instant::now(), 0);
        while answered < calls.len() {
            assert!(began.elapsed().as_secs() < 60, "a call was not answered");
            answered += listener.callers().count();
        }
    }
}
