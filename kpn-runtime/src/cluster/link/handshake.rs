//! How two machines prove to each other that they know the secret, and agree on a link's keys.
//!
//! This is the pattern `NNpsk0` of the Noise protocol (<https://noiseprotocol.org/noise.html>), as
//! the crate `snow` implements it. Each end makes a key pair for this connection alone, so a secret
//! that leaks later does not open what was recorded.
//!
//! ```text
//! the caller                               the listener
//! 1. a greeting, and Noise's first message
//!                                          2. a greeting, and Noise's second message, or zeros
//! 3. its hello, over the link
//!                                          4. its hello, over the link
//! ```
//!
//! The greeting is in the clear and is alike in every version, so that another version can be
//! named. A caller with the wrong secret gets zeros, and so nothing from which to guess the right
//! one. Anybody who has recorded step 1 can repeat it, so the listener believes a caller only after
//! step 3.

use super::records::{self, PeerLink};
use super::secret::SharedKey;
use crate::cluster::policy::HANDSHAKE_TIMEOUT;
use crate::cluster::settings::ClusterSettings;
use snow::{HandshakeState, StatelessTransportState};
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;

pub(crate) const NOISE: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";
/// Each of Noise's two messages is a public key and a tag.
const NOISE_BYTES: usize = 48;
const REFUSAL: [u8; NOISE_BYTES] = [0; NOISE_BYTES];

const MAGIC: &[u8; 12] = b"kpn cluster\n";
/// The crate's version, and that of the messages.
const VERSION: &str = concat!(env!("CARGO_PKG_VERSION"), " (protocol 4)");
const VERSION_BYTES: usize = 48;

/// Why a connection is not one to another machine of this cluster.
pub(crate) enum Rejection {
    /// It broke, said nothing, or is not from this library.
    Stray(io::Error),
    /// It is a machine with another secret or version, which this says, as in "has another secret".
    Foreign(String),
}

impl From<io::Error> for Rejection {
    fn from(error: io::Error) -> Self {
        Rejection::Stray(error)
    }
}

impl From<snow::Error> for Rejection {
    fn from(error: snow::Error) -> Self {
        Rejection::Stray(io::Error::other(error))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Caller,
    Listener,
}

/// Which machine is at one end of a link.
pub(crate) struct Hello {
    pub(crate) machines: usize,
    pub(crate) index: usize,
}

impl Hello {
    fn to_bytes(&self) -> Vec<u8> {
        [self.machines, self.index].map(|it| (it as u32).to_le_bytes()).concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&[machines, index], []) = bytes.as_chunks() else { return None };
        let [machines, index] = [machines, index].map(|it| u32::from_le_bytes(it) as usize);
        Some(Hello { machines, index })
    }
}

/// Gives the link and the hello of its other end, once that has proved that it knows the secret.
pub(crate) fn shake_hands(
    socket: TcpStream,
    settings: &ClusterSettings,
    key: &SharedKey,
    role: Role,
) -> Result<(PeerLink, Hello), Rejection> {
    socket.set_nonblocking(false)?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(HANDSHAKE_TIMEOUT))?;
    let (mut writer, mut reader) = records::halves(agree_on_keys(&socket, key, role)?.into());
    let own = Hello { machines: settings.machines(), index: settings.index }.to_bytes();
    if role == Role::Caller {
        writer.send(&socket, [&own[..]])?;
    }
    let heard = reader.receive(&socket, HANDSHAKE_TIMEOUT);
    let other = match heard.and_then(|bytes| Hello::from_bytes(&bytes).ok_or_else(records::changed))
    {
        // The listener has counted this machine in already, and would not answer another call.
        Err(error) if role == Role::Caller && error.kind() == ErrorKind::InvalidData => {
            return Err(Rejection::Foreign(format!("was lost before the run began: {error}")));
        }
        other => other?,
    };
    if role == Role::Listener {
        writer.send(&socket, [&own[..]])?;
    }
    Ok((PeerLink { socket, writer, reader }, other))
}

/// Steps 1 and 2.
pub(crate) fn agree_on_keys(
    socket: impl Read + Write,
    key: &SharedKey,
    role: Role,
) -> Result<StatelessTransportState, Rejection> {
    let greeting = greeting();
    let noise = snow::Builder::new(NOISE.parse()?).prologue(&greeting)?.psk(0, key)?;
    let finished = match role {
        Role::Caller => call(socket, noise.build_initiator()?),
        Role::Listener => answer(socket, noise.build_responder()?),
    };
    Ok(finished?.into_stateless_transport_mode()?)
}

fn call(
    mut socket: impl Read + Write,
    mut noise: HandshakeState,
) -> Result<HandshakeState, Rejection> {
    let mut own = [0; NOISE_BYTES];
    noise.write_message(&[], &mut own)?;
    write_opening(&mut socket, &own)?;
    let other = read_opening(&mut socket)?;
    if other == REFUSAL {
        return Err(another_secret());
    }
    // A call to a port on which nobody listens yet can be connected to itself, and ends here too.
    noise.read_message(&other, &mut []).map_err(|_| records::changed())?;
    Ok(noise)
}

fn answer(
    mut socket: impl Read + Write,
    mut noise: HandshakeState,
) -> Result<HandshakeState, Rejection> {
    let heard = read_opening(&mut socket)
        .and_then(|other| noise.read_message(&other, &mut []).map_err(|_| another_secret()));
    if let Err(Rejection::Foreign(_)) = heard {
        let _ = write_opening(&mut socket, &REFUSAL);
    }
    heard?;
    let mut own = [0; NOISE_BYTES];
    noise.write_message(&[], &mut own)?;
    write_opening(&mut socket, &own)?;
    Ok(noise)
}

fn another_secret() -> Rejection {
    Rejection::Foreign("has another secret".to_owned())
}

pub(crate) fn greeting() -> Vec<u8> {
    [MAGIC, format!("{VERSION:VERSION_BYTES$}").as_bytes()].concat()
}

fn write_opening(socket: &mut impl Write, message: &[u8; NOISE_BYTES]) -> io::Result<()> {
    socket.write_all(&[&greeting()[..], message].concat())
}

/// Checks the other end's greeting, and gives the message that follows it.
fn read_opening(socket: &mut impl Read) -> Result<[u8; NOISE_BYTES], Rejection> {
    if read_array(socket)? != *MAGIC {
        return Err(io::Error::other("what answered is not a machine of a cluster").into());
    }
    let version = read_array::<VERSION_BYTES>(socket)?;
    if version != greeting()[MAGIC.len()..] {
        let version = version.trim_ascii_end().escape_ascii();
        return Err(Rejection::Foreign(format!(
            "has version {version} of kpn, and this machine has {VERSION}"
        )));
    }
    Ok(read_array(socket)?)
}

fn read_array<const N: usize>(socket: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    socket.read_exact(&mut bytes).map(|()| bytes).map_err(records::explain)
}
