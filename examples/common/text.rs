//! Turning a stream of bytes into text, with encoding_rs.

use super::cli::{Failure, Result};
use super::input::read_up_to;
use encoding_rs::{Decoder, DecoderResult, UTF_8};
use std::io::Read;

const BLOCK: u64 = 64 * 1024;

const NUL: &str = "has a NUL, so this is UTF-16 with no byte-order mark, UTF-32, or not text";
const WAY_OUT: &str = "save it as UTF-8, or convert it with `iconv -f ENCODING -t UTF-8`";

/// A text in blocks of any length, with every kind of line end turned into `\n`.
///
/// The bytes are UTF-8, unless a byte-order mark says that they are UTF-16. Bad bytes give an error
/// that names their line, after all the text that came before them.
pub struct Text<R> {
    source: R,
    decoder: Decoder,
    /// Whether the last block ended in `\r`, which may be the first half of a `\r\n`.
    is_after_return: bool,
    line_ends: usize,
    has_ended: bool,
    fault: Option<Failure>,
}

impl<R: Read> Text<R> {
    /// Reads nothing until the first block is asked for.
    pub fn new(source: R) -> Self {
        let decoder = UTF_8.new_decoder();
        Text {
            source,
            decoder,
            is_after_return: false,
            line_ends: 0,
            has_ended: false,
            fault: None,
        }
    }

    fn decode(&mut self, bytes: &[u8]) -> String {
        self.has_ended = (bytes.len() as u64) < BLOCK;
        let room = self.decoder.max_utf8_buffer_length_without_replacement(bytes.len());
        let mut text = String::with_capacity(room.expect("a block is small"));
        let (result, _) =
            self.decoder.decode_to_string_without_replacement(bytes, &mut text, self.has_ended);
        let cause = if let Some(at) = text.find('\0') {
            text.truncate(at);
            Some(NUL.to_owned())
        } else if let DecoderResult::Malformed(..) = result {
            Some(format!("is not valid {}", self.decoder.encoding().name()))
        } else {
            None
        };

        let text = self.unify_line_ends(text);
        self.line_ends += text.bytes().filter(|&byte| byte == b'\n').count();
        if let Some(cause) = cause {
            self.fault = Some(format!("line {} {cause}; {WAY_OUT}", self.line_ends + 1).into());
            self.has_ended = true;
        }
        text
    }

    fn unify_line_ends(&mut self, mut text: String) -> String {
        if self.is_after_return && text.starts_with('\n') {
            text.remove(0);
        }
        self.is_after_return = text.ends_with('\r');
        if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
    }
}

impl<R: Read> Iterator for Text<R> {
    type Item = Result<String>;

    fn next(&mut self) -> Option<Result<String>> {
        if self.has_ended {
            return self.fault.take().map(Err);
        }
        match read_up_to(&mut self.source, BLOCK) {
            Ok(bytes) => Some(Ok(self.decode(&bytes))),
            Err(error) => {
                self.has_ended = true;
                Some(Err(error.into()))
            }
        }
    }
}
