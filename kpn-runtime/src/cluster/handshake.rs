//! How two machines prove to each other that they know the secret.
//!
//! ```text
//! the caller                               the listener
//! 1. its hello, with a random nonce
//!                                          2. its hello, with a random nonce
//! 3. HMAC(secret, "caller", both hellos)
//!                                          4. HMAC(secret, "listener", both hellos), or zeros
//! ```
//!
//! The nonces keep a proof from being replayed, and the roles keep it from being reflected. The
//! listener proves nothing to a caller that has failed, so a stranger gets nothing from which to
//! guess the secret. Everything has a fixed size, and a hello begins alike in every version.

use super::policy::HANDSHAKE_TIMEOUT;
use super::settings::ClusterSettings;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use std::io::{self, Read, Write};
use std::net::TcpStream;

const MAGIC: &[u8; 12] = b"kpn cluster\n";
/// The crate's version, and that of the messages, which the feature `snapshot` adds to.
const VERSION: &str = match cfg!(feature = "snapshot") {
    true => concat!(env!("CARGO_PKG_VERSION"), " (protocol 1, with snapshots)"),
    false => concat!(env!("CARGO_PKG_VERSION"), " (protocol 1)"),
};
const VERSION_BYTES: usize = 48;
const PROOF_BYTES: usize = 32;

/// Why a connection is not one to another machine of this cluster.
pub(super) enum Rejection {
    /// It broke, said nothing, or is not from this library.
    Stray(io::Error),
    /// What is at the other end, for an error's text.
    Foreign(String),
}

impl From<io::Error> for Rejection {
    fn from(error: io::Error) -> Self {
        Rejection::Stray(error)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Caller,
    Listener,
}

pub(super) struct Hello {
    version: [u8; VERSION_BYTES],
    pub(super) machines: usize,
    pub(super) index: usize,
    nonce: [u8; 32],
}

fn read_array<const N: usize>(mut socket: &TcpStream) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    socket.read_exact(&mut bytes).map(|()| bytes)
}

impl Hello {
    fn new(settings: &ClusterSettings) -> io::Result<Self> {
        let (mut version, mut nonce) = ([b' '; VERSION_BYTES], [0; 32]);
        version[..VERSION.len()].copy_from_slice(VERSION.as_bytes());
        getrandom::fill(&mut nonce).map_err(|error| io::Error::other(error.to_string()))?;
        Ok(Hello { version, machines: settings.machines(), index: settings.index, nonce })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let [machines, index] = [self.machines, self.index].map(|it| (it as u32).to_le_bytes());
        [&MAGIC[..], &self.version, &machines, &index, &self.nonce].concat()
    }

    fn read(socket: &TcpStream) -> io::Result<Self> {
        if read_array(socket)? != *MAGIC {
            return Err(io::Error::other("what answered is not a machine of a cluster"));
        }
        let version = read_array(socket)?;
        let number = || read_array(socket).map(|bytes| u32::from_le_bytes(bytes) as usize);
        Ok(Hello { version, machines: number()?, index: number()?, nonce: read_array(socket)? })
    }
}

/// Gives the hello of the other end, once that has proved that it knows the secret.
pub(super) fn shake_hands(
    mut socket: &TcpStream,
    settings: &ClusterSettings,
    role: Role,
) -> Result<Hello, Rejection> {
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(HANDSHAKE_TIMEOUT))?;
    let own = Hello::new(settings)?;
    if role == Role::Caller {
        socket.write_all(&own.to_bytes())?;
    }
    let other = Hello::read(socket)?;
    if role == Role::Listener {
        socket.write_all(&own.to_bytes())?;
    }
    if other.nonce == own.nonce {
        return Err(io::Error::other("the connection leads back to this machine").into());
    } else if other.version != own.version {
        let version = other.version.trim_ascii_end().escape_ascii();
        return Err(Rejection::Foreign(format!(
            "has version {version} of kpn, and this machine has {VERSION}"
        )));
    }
    let hellos = if role == Role::Caller { [&own, &other] } else { [&other, &own] };
    let proof = |role: &str| {
        let keyed = Hmac::<Sha256>::new_from_slice(&settings.secret).expect("any key will do");
        keyed.chain_update(role).chain_update(hellos.map(Hello::to_bytes).concat())
    };
    let is_proven = if role == Role::Caller {
        socket.write_all(&proof("caller").finalize().into_bytes())?;
        proof("listener").verify_slice(&read_array::<PROOF_BYTES>(socket)?).is_ok()
    } else {
        let is_proven = proof("caller").verify_slice(&read_array::<PROOF_BYTES>(socket)?).is_ok();
        let answer = proof("listener").finalize().into_bytes();
        socket.write_all(if is_proven { &answer } else { &[0; PROOF_BYTES] })?;
        is_proven
    };
    if is_proven { Ok(other) } else { Err(Rejection::Foreign("has another secret".to_owned())) }
}
