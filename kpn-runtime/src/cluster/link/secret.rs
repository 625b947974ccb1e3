//! The secret that the machines of a cluster share.
//!
//! Where all of them are on this computer and no secret is given, it is the user's own: a random
//! one in a file that nobody else can read, as Erlang's cookie is.

use crate::Error;
use crate::cluster::errors::wiring;
use crate::cluster::policy::LEAST_SECRET_BYTES;
use crate::cluster::settings::ClusterSettings;
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::Path;

/// Noise takes a key of exactly this size, so it gets a hash of the secret.
pub(crate) type SharedKey = [u8; 32];

/// The name of the user's own secret, in their home folder.
const FILE_NAME: &str = ".kpn-secret";

const HOW_TO_GIVE_ONE: &str = "make a secret with `openssl rand -hex 32`, and give it to every \
    machine, in `KPN_SECRET` or with `Cluster::secret`";

pub(crate) fn shared_key(settings: &ClusterSettings) -> Result<SharedKey, Error> {
    let secret = match &settings.secret {
        Some(given) if given.len() >= LEAST_SECRET_BYTES => given.clone(),
        Some(short) => {
            return Err(wiring(format!(
                "the cluster's secret is too short: it needs at least {LEAST_SECRET_BYTES} bytes, \
                 and has {}\nhelp: {HOW_TO_GIVE_ONE}",
                short.len()
            )));
        }
        None => {
            require_loopback(settings.own_address()?)?;
            settings.others().try_for_each(|machine| require_loopback(&settings.hosts[machine]))?;
            users_own()?
        }
    };
    Ok(Sha256::new_with_prefix("kpn cluster secret\n").chain_update(secret).finalize().into())
}

fn require_loopback(address: &str) -> Result<(), Error> {
    let is_loopback = |address: SocketAddr| address.ip().to_canonical().is_loopback();
    let why = match address.to_socket_addrs().map(|mut all| all.all(is_loopback)) {
        Ok(true) => return Ok(()),
        Ok(false) => "is not a loopback address".to_owned(),
        Err(error) => format!("is not known as a loopback address ({error})"),
    };
    Err(wiring(format!("{address} {why}, so the cluster needs a secret\nhelp: {HOW_TO_GIVE_ONE}")))
}

fn users_own() -> Result<Vec<u8>, Error> {
    let Some(home) = std::env::home_dir() else {
        return Err(wiring(format!(
            "the cluster has no secret, and this user has no home folder to keep one in\n\
             help: {HOW_TO_GIVE_ONE}"
        )));
    };
    let path = home.join(FILE_NAME);
    let name = path.display();
    let opened = match File::open(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            create(&home, &path).map_err(|error| {
                wiring(format!(
                    "the cluster has no secret, and cannot make one at {name}: {}\n\
                     help: {HOW_TO_GIVE_ONE}",
                    error.kind()
                ))
            })?;
            File::open(&path)
        }
        opened => opened,
    };
    opened.and_then(read).map_err(|error| {
        wiring(format!(
            "the cluster cannot use the secret in {name}: {error}\n\
             help: remove that file, and a new one is made; or {HOW_TO_GIVE_ONE}"
        ))
    })
}

/// Machines often start together. The file appears whole, and the first to make one wins.
fn create(folder: &Path, path: &Path) -> io::Result<()> {
    let mut random = SharedKey::default();
    getrandom::fill(&mut random).map_err(|error| io::Error::other(error.to_string()))?;
    let digits = String::from_iter(random.map(|byte| format!("{byte:02x}")));
    // Only its owner can read a temporary file.
    let mut file = tempfile::NamedTempFile::with_prefix_in(FILE_NAME, folder)?;
    writeln!(file, "{digits}")?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failed) if failed.error.kind() != ErrorKind::AlreadyExists => Err(failed.error),
        _ => Ok(()),
    }
}

fn read(mut file: File) -> io::Result<Vec<u8>> {
    #[cfg(unix)]
    require_private(&file)?;
    let mut text = Vec::new();
    file.read_to_end(&mut text)?;
    match text.trim_ascii() {
        secret if secret.len() >= LEAST_SECRET_BYTES => Ok(secret.to_vec()),
        _ => Err(io::Error::other(format!("it has fewer than {LEAST_SECRET_BYTES} bytes"))),
    }
}

/// On Windows, a home folder and the files in it are private already.
#[cfg(unix)]
fn require_private(file: &File) -> io::Result<()> {
    use std::os::unix::fs::MetadataExt;
    let metadata = file.metadata()?;
    if metadata.uid() != rustix::process::geteuid().as_raw() {
        Err(io::Error::other("it belongs to another user"))
    } else if metadata.mode() & 0o077 != 0 {
        Err(io::Error::other("other users can read or change it"))
    } else {
        Ok(())
    }
}
