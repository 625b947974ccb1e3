//! A snapshot's bytes: a mark, a version, the contents, and a checksum of all those.

use super::contents::Contents;
use super::refusal;
use crate::Error;
use std::io::Read;
use std::path::Path;

const MARK: &[u8; 8] = b"KPNSNAP\0";
const VERSION: u32 = 1;

pub(super) fn to_bytes(contents: &Contents) -> Vec<u8> {
    let size = postcard::serialize_with_flavor(contents, postcard::ser_flavors::Size::default());
    let mut header = [MARK, &VERSION.to_le_bytes()[..]].concat();
    header.reserve_exact(size.unwrap_or(0) + size_of::<u32>());
    let mut bytes = postcard::to_extend(contents, header).expect("every length is known");
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// The error follows the snapshot's name.
pub(super) fn from_bytes(bytes: &[u8]) -> Result<Contents, String> {
    let damaged = |how: &str| format!("is damaged: {how}");
    let rest = match bytes.strip_prefix(MARK) {
        None if !MARK.starts_with(bytes) => return Err("is not one that kpn wrote".to_owned()),
        rest => rest.unwrap_or_default(),
    };
    let parts =
        rest.split_first_chunk().and_then(|(it, rest)| Some((it, rest.split_last_chunk()?)));
    let (version, (body, checksum)) = parts.ok_or_else(|| damaged("it is cut short"))?;
    let version = u32::from_le_bytes(*version);
    if version > VERSION {
        return Err(format!(
            "has format version {version}, and this release of kpn reads up to version {VERSION}"
        ));
    } else if crc32fast::hash(&bytes[..bytes.len() - checksum.len()]).to_le_bytes() != *checksum {
        return Err(damaged("its checksum does not match"));
    }
    match postcard::take_from_bytes(body) {
        Ok((contents, [])) if version == VERSION => Ok(contents),
        _ => Err(damaged("its contents cannot be read")),
    }
}

pub(super) fn load(path: &Path) -> Result<Contents, Error> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|mut file| {
        // Some other file may be huge, or endless.
        file.by_ref().take(MARK.len() as u64).read_to_end(&mut bytes)?;
        if bytes == MARK { file.read_to_end(&mut bytes) } else { Ok(0) }
    });
    let name = path.display();
    read.map_err(|error| Error::unsaved(format_args!("cannot read the snapshot {name}"), error))?;
    from_bytes(&bytes).map_err(|fault| refusal(format!("the snapshot {name} {fault}")))
}
