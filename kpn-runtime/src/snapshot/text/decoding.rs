//! Turns bytes into text, a block at a time. encoding_rs does that, and follows a byte-order mark.
//!
//! Nothing is guessed or replaced. Text that does not decode is refused, and so is a NUL in the first
//! line, since UTF-16 without a mark often passes for UTF-8.

use crate::snapshot::files::invalid;
use crate::snapshot::policy::FILE_BUFFER;
use encoding_rs::{Decoder, DecoderResult, Encoding};
use memchr::memchr3;
use std::io::{self, Read};

/// Why there is no more text.
pub(super) enum TextStop {
    End,
    Unreadable(io::Error),
    Malformed(&'static Encoding),
    Nul,
}

impl TextStop {
    /// The error to report, unless the file has simply ended. `line` is the one that was cut short.
    pub(super) fn error(&self, line: u64) -> Option<io::Error> {
        Some(match self {
            TextStop::End => return None,
            TextStop::Unreadable(error) => {
                io::Error::new(error.kind(), format!("line {line}: {error}"))
            }
            TextStop::Malformed(encoding) => {
                invalid(format!("line {line} is not valid {}\n{OTHER_ENCODING}", encoding.name()))
            }
            TextStop::Nul => invalid(WIDE_TEXT),
        })
    }
}

pub(super) struct BlockDecoder<R> {
    pub(super) bytes: R,
    decoder: Decoder,
    /// The file's first three bytes, among which a byte-order mark would be.
    head: Vec<u8>,
    block: Box<[u8]>,
    /// The text of one block. The decoder touches all the room that it is given, so it does not write
    /// straight into the caller's string, which a long line makes large.
    decoded: String,
    is_in_first_line: bool,
}

impl<R: Read> BlockDecoder<R> {
    /// A byte-order mark wins over `encoding`.
    pub(super) fn new(bytes: R, encoding: &'static Encoding) -> Self {
        BlockDecoder {
            bytes,
            decoder: encoding.new_decoder(),
            head: Vec::new(),
            block: vec![0; FILE_BUFFER].into(),
            decoded: String::new(),
            is_in_first_line: true,
        }
    }

    pub(super) fn encoding(&self) -> &'static Encoding {
        self.decoder.encoding()
    }

    /// The bytes of the file's byte-order mark, which are not in the text. Empty if it has none.
    pub(super) fn mark(&self) -> &[u8] {
        &self.head[..Encoding::for_bom(&self.head).map_or(0, |(_, length)| length)]
    }

    /// Reads once, and adds the valid text that this gives. Returns why no more follows, if none does.
    pub(super) fn append_to(&mut self, text: &mut String) -> Option<TextStop> {
        let new = match self.bytes.read(&mut self.block) {
            Ok(count) => &self.block[..count],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return None,
            Err(error) => return Some(TextStop::Unreadable(error)),
        };
        self.head.extend(new.iter().take(3 - self.head.len()));
        let room = self.decoder.max_utf8_buffer_length_without_replacement(new.len());
        self.decoded.clear();
        self.decoded.reserve(room.expect("a block is small"));
        let is_last = new.is_empty();
        let (result, _) =
            self.decoder.decode_to_string_without_replacement(new, &mut self.decoded, is_last);
        if self.has_nul_in_first_line() {
            return Some(TextStop::Nul);
        }
        text.push_str(&self.decoded);
        match result {
            DecoderResult::InputEmpty => is_last.then_some(TextStop::End),
            DecoderResult::Malformed(..) => Some(TextStop::Malformed(self.encoding())),
            DecoderResult::OutputFull => unreachable!("it had room for the longest text"),
        }
    }

    /// The byte after the line's end counts too, since UTF-16LE writes that end as `\n\0`.
    fn has_nul_in_first_line(&mut self) -> bool {
        if !self.is_in_first_line {
            return false;
        }
        let new = self.decoded.as_bytes();
        let Some(at) = memchr3(0, b'\n', b'\r', new) else { return false };
        self.is_in_first_line = false;
        new[at..].iter().take(2).any(|&byte| byte == 0)
    }
}

const WIDE_TEXT: &str = "\
    line 1 has a NUL, so this is UTF-16 with no byte-order mark, UTF-32, or not text at all \
    (such as a workbook, or gzip under another name)\n\
    help: save the file as UTF-8, or name its encoding with `.encoding(\"utf-16le\")` or \
    `.encoding(\"utf-16be\")` on a source of `kpn_runtime::files`";

const OTHER_ENCODING: &str = "\
    help: save the file as UTF-8, or name its encoding, as with `.encoding(\"windows-1252\")` on a \
    source of `kpn_runtime::files`; UTF-16 needs that too, unless it has a byte-order mark";
