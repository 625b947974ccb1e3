//! The chunks of a RIFF file. Those that hold neither format nor samples are called tags here.

use common::cli::Result;

/// Tags are held in memory, up to this many bytes before the samples and as many after.
pub const MOST_TAG_BYTES: u64 = 64 << 20;

/// These describe the old samples or their place in the file, and would be wrong for the new ones.
const STALE: [&[u8; 4]; 5] = [b"fact", b"PEAK", b"levl", b"MD5 ", b"ds64"];

/// The names that most often follow the samples.
const COMMON: [&[u8; 4]; 9] =
    [b"LIST", b"id3 ", b"ID3 ", b"cue ", b"smpl", b"bext", b"iXML", b"_PMX", b"JUNK"];

/// The name and length of the chunk at the start of `bytes`.
pub fn header(bytes: &[u8]) -> Option<(&[u8; 4], u32)> {
    let [name, length, ..] = bytes.as_chunks().0 else { return None };
    let printable = name.iter().all(|byte| matches!(byte, b' '..=b'~'));
    printable.then(|| (name, u32::from_le_bytes(*length)))
}

/// The name and contents of the chunk at the start of `bytes`, if it is whole, and what follows it.
fn split(bytes: &[u8]) -> Option<(&[u8; 4], &[u8], &[u8])> {
    let (name, length) = header(bytes)?;
    let (contents, after) = bytes[8..].split_at_checked(length as usize)?;
    Some((name, contents, after))
}

/// Appends a chunk, padded to an even length.
pub fn push(bytes: &mut Vec<u8>, name: &[u8; 4], contents: &[u8]) {
    let length = (contents.len() as u32).to_le_bytes();
    bytes.extend([name, &length, contents, &[0][..contents.len() % 2]].concat());
}

/// Appends a chunk, unless filtering would make it wrong.
pub fn keep(tags: &mut Vec<u8>, name: &[u8; 4], contents: &[u8]) {
    if !STALE.contains(&name) {
        push(tags, name, contents);
    }
}

pub fn too_many_tags<T>() -> Result<T> {
    Err(format!("the tags take more than {} MiB, which is the limit", MOST_TAG_BYTES >> 20).into())
}

/// What follows the samples.
#[derive(Default)]
pub struct Trailer {
    pub chunks: Vec<u8>,
    /// An ID3 tag that was put after the end of the RIFF file, as some taggers do.
    pub appended: Vec<u8>,
}

impl Trailer {
    /// Reads what follows the declared samples, or returns `None` if it can only be more samples.
    /// `bytes` is all of it, or else more than `MOST_TAG_BYTES` of it.
    pub fn parse(bytes: &[u8], after_odd_length: bool) -> Result<Option<Trailer>> {
        let mut trailer = Trailer::default();
        let mut rest = skip_padding(bytes, after_odd_length);
        // Samples can look like a chunk by chance, but hardly like one with a well-known name.
        let surely_tags = COMMON.iter().chain(&STALE).any(|name| rest.starts_with(*name));
        while !rest.is_empty() {
            if is_id3(rest) {
                trailer.appended = rest.to_vec();
                break;
            }
            if rest.starts_with(b"RIFF") || rest.starts_with(b"data") {
                return Err("a second recording follows the first; split them".into());
            }
            let Some((name, contents, after)) = split(rest) else {
                return match surely_tags {
                    false => Ok(None),
                    true if bytes.len() as u64 > MOST_TAG_BYTES => too_many_tags(),
                    true => {
                        Err(format!("broken WAV: its last {} bytes are no whole tag", rest.len())
                            .into())
                    }
                };
            };
            keep(&mut trailer.chunks, name, contents);
            // Some programs fill the file's last block with zeros.
            let only_zeros = after.iter().all(|&byte| byte == 0);
            rest = if only_zeros { &[] } else { skip_padding(after, contents.len() % 2 == 1) };
        }
        match (bytes.len() as u64 > MOST_TAG_BYTES, surely_tags) {
            (false, _) => Ok(Some(trailer)),
            (true, true) => too_many_tags(),
            (true, false) => Ok(None),
        }
    }
}

/// A chunk of odd length should be followed by one byte, but Python's `wave` and others omit it.
fn skip_padding(bytes: &[u8], after_odd_length: bool) -> &[u8] {
    match bytes {
        [_, rest @ ..] if after_odd_length && header(bytes).is_none() && !is_id3(bytes) => rest,
        _ => bytes,
    }
}

fn is_id3(bytes: &[u8]) -> bool {
    match *bytes {
        [b'T', b'A', b'G', ..] => bytes.len() == 128,
        // The length has seven bits to a byte. A footer and a tag of the first kind may follow.
        [b'I', b'D', b'3', 2..=4, 0, _, a, b, c, d, ref rest @ ..] => {
            let length = [a, b, c, d].iter().fold(0, |sum, &byte| sum << 7 | usize::from(byte));
            matches!(rest.len().checked_sub(length), Some(0 | 10 | 128 | 138))
        }
        _ => false,
    }
}
