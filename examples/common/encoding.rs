//! Telling UTF-8 from UTF-16, and decoding either.

use super::cli::Result;

#[derive(Clone, Copy)]
pub enum Encoding {
    Utf8,
    /// With the function that reads a code unit.
    Utf16(fn([u8; 2]) -> u16),
}

impl Encoding {
    /// Takes the valid start of `bytes`. The first call detects the encoding, and keeps it in `known`.
    pub fn take_text(known: &mut Option<Self>, bytes: &mut Vec<u8>) -> Result<(Self, String)> {
        let (encoding, mark) = known.map_or_else(|| Encoding::detect(bytes), |it| Ok((it, 0)))?;
        *known = Some(encoding);
        let mut text = String::new();
        bytes.drain(..mark + encoding.decode(&bytes[mark..], &mut text));
        Ok((encoding, text))
    }

    /// The encoding of a text that begins with `start`, and the length of its byte-order mark.
    fn detect(start: &[u8]) -> Result<(Encoding, usize)> {
        let little = Encoding::Utf16(u16::from_le_bytes);
        let big = Encoding::Utf16(u16::from_be_bytes);
        // Text has no zero byte in UTF-8. In UTF-16, each space and line end has one.
        let blanks = |unit: fn([u8; 2]) -> u16| {
            start.as_chunks().0.iter().filter(|&&pair| matches!(unit(pair), 1..=0x7f)).count()
        };
        let (if_little, if_big) = (blanks(u16::from_le_bytes), blanks(u16::from_be_bytes));
        Ok(match start {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                return Err("this is UTF-32; save it as UTF-8 or UTF-16".into());
            }
            [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
            [0xff, 0xfe, ..] => (little, 2),
            [0xfe, 0xff, ..] => (big, 2),
            _ if 20 * if_little.max(if_big) <= start.len() / 2 => (Encoding::Utf8, 0),
            _ => (if if_little > if_big { little } else { big }, 0),
        })
    }

    /// Appends the valid start of `bytes` to `text`, and returns how many bytes that was.
    fn decode(self, bytes: &[u8], text: &mut String) -> usize {
        match self {
            Encoding::Utf8 => {
                let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                text.push_str(valid);
                valid.len()
            }
            Encoding::Utf16(unit) => {
                let units = bytes.as_chunks().0.iter().map(|&pair| unit(pair));
                let valid = char::decode_utf16(units).map_while(|decoded| decoded.ok());
                valid.inspect(|&c| text.push(c)).map(|c| 2 * c.len_utf16()).sum()
            }
        }
    }

    pub fn complaint(self, byte: u8) -> String {
        match self {
            Encoding::Utf8 => format!("byte {byte:#04X} is not UTF-8; save the text as UTF-8"),
            Encoding::Utf16(_) => "broken UTF-16: half of a character is missing".to_owned(),
        }
    }
}
