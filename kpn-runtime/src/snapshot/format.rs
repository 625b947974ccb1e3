//! A snapshot's bytes: a mark, a version, the contents, and a checksum of all those.

use super::contents::Contents;
use super::policy::FILE_BUFFER;
use super::refusal;
use crate::Error;
use postcard::ser_flavors::{Flavor, Size};
use serde::Serialize;
use std::io::{self, Read, Write};
use std::path::Path;

/// One kind of snapshot.
#[derive(Clone, Copy)]
pub(super) struct FileFormat {
    mark: &'static [u8; 8],
    version: u32,
    /// What errors say that it is a snapshot of.
    subject: &'static str,
}

const NETWORK: FileFormat =
    FileFormat { mark: b"KPNSNAP\0", version: 2, subject: "a network of processes" };
pub(super) const PIPELINE: FileFormat =
    FileFormat { mark: b"KPNPIPE\0", version: 1, subject: "a `DurablePipeline`" };

/// Writes postcard's bytes as they are made, so that a large snapshot is not in memory twice, and
/// adds their checksum at the end.
struct Summing<'a> {
    out: &'a mut dyn Write,
    checksum: crc32fast::Hasher,
    /// Bytes that have been made, and are neither summed nor written. Both are quicker in bulk.
    pending: Vec<u8>,
    /// postcard has no room for the cause in its own errors.
    result: io::Result<()>,
}

impl Summing<'_> {
    fn pass_on(&mut self, more: &[u8]) {
        for bytes in [&self.pending, more] {
            self.checksum.update(bytes);
            if self.result.is_ok() {
                self.result = self.out.write_all(bytes);
            }
        }
        self.pending.clear();
    }
}

impl Flavor for Summing<'_> {
    type Output = io::Result<()>;

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        if self.pending.len() + bytes.len() > FILE_BUFFER {
            self.pass_on(bytes);
        } else {
            self.pending.extend_from_slice(bytes);
        }
        Ok(())
    }

    fn finalize(mut self) -> postcard::Result<io::Result<()>> {
        self.pass_on(&[]);
        let checksum = self.checksum.finalize().to_le_bytes();
        Ok(self.result.and_then(|()| self.out.write_all(&checksum)))
    }
}

impl FileFormat {
    /// All that comes before the checksum. postcard writes an array of bytes as it is.
    fn checked_part(self, body: impl Serialize) -> impl Serialize {
        (self.mark, self.version.to_le_bytes(), body)
    }

    pub(super) fn write(self, body: impl Serialize, out: &mut dyn Write) -> io::Result<()> {
        let (checksum, pending) = Default::default();
        let summing = Summing { out, checksum, pending, result: Ok(()) };
        postcard::serialize_with_flavor(&self.checked_part(body), summing)
            .map_err(io::Error::other)?
    }

    /// Checks the mark, the version and the checksum, and then gives `parse` the version and the
    /// body. The error is worded to follow the snapshot's name.
    fn read<T>(self, bytes: &[u8], parse: fn(u32, &[u8]) -> Option<T>) -> Result<T, String> {
        let FileFormat { mark, version: latest, subject } = self;
        let damaged = |how: &str| format!("is damaged: {how}");
        let rest = match bytes.strip_prefix(mark) {
            Some(rest) => rest,
            // The bytes end inside the mark, which is reported below.
            None if mark.starts_with(bytes) => &[],
            None => {
                let other = [NETWORK, PIPELINE].into_iter().find(|it| bytes.starts_with(it.mark));
                return Err(match other {
                    Some(other) => format!("is of {}, and not of {subject}", other.subject),
                    None => "is not one that kpn wrote".to_owned(),
                });
            }
        };
        let parts =
            rest.split_first_chunk().and_then(|(it, rest)| Some((it, rest.split_last_chunk()?)));
        let (version, (body, checksum)) = parts.ok_or_else(|| damaged("it is cut short"))?;
        let version = u32::from_le_bytes(*version);
        if version > latest {
            return Err(format!(
                "has format version {version}, and this release of kpn reads up to version {latest}"
            ));
        }
        let checked = &bytes[..bytes.len() - checksum.len()];
        if crc32fast::hash(checked).to_le_bytes() != *checksum {
            return Err(damaged("its checksum does not match"));
        }
        parse(version, body).ok_or_else(|| damaged("its contents cannot be read"))
    }

    pub(super) fn load<T>(
        self,
        path: &Path,
        parse: fn(u32, &[u8]) -> Option<T>,
    ) -> Result<T, Error> {
        let mut bytes = Vec::new();
        let read = std::fs::File::open(path).and_then(|mut file| {
            // The mark is read first, since some other file may be huge, or endless.
            (&file).take(self.mark.len() as u64).read_to_end(&mut bytes)?;
            if bytes == self.mark { file.read_to_end(&mut bytes) } else { Ok(0) }
        });
        let name = path.display();
        read.map_err(|error| {
            Error::unsaved(format_args!("cannot read the snapshot {name}"), error)
        })?;
        self.read(&bytes, parse).map_err(|fault| refusal(format!("the snapshot {name} {fault}")))
    }
}

fn body(contents: &Contents) -> impl Serialize {
    (contents, &contents.job)
}

pub(super) fn write(contents: &Contents, out: &mut dyn Write) -> io::Result<()> {
    NETWORK.write(body(contents), out)
}

pub(super) fn to_bytes(contents: &Contents) -> Vec<u8> {
    let size =
        postcard::serialize_with_flavor(&NETWORK.checked_part(body(contents)), Size::default());
    let mut bytes = Vec::with_capacity(size.unwrap_or(0) + size_of::<u32>());
    write(contents, &mut bytes).expect("every length is known");
    bytes
}

/// The error follows the snapshot's name.
pub(super) fn from_bytes(bytes: &[u8]) -> Result<Contents, String> {
    NETWORK.read(bytes, parse)
}

pub(super) fn load(path: &Path) -> Result<Contents, Error> {
    NETWORK.load(path, parse)
}

fn parse(version: u32, body: &[u8]) -> Option<Contents> {
    let (contents, rest) = postcard::take_from_bytes(body).ok()?;
    let (job, rest) = match version {
        1 => (None, rest),
        2 => postcard::take_from_bytes(rest).ok()?,
        _ => return None,
    };
    rest.is_empty().then_some(Contents { job, ..contents })
}
