//! The format chunk, and the encodings of samples that it names.

use super::refuse;
use crate::common::cli::Result;

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xfffe;

/// In an extensible format, the encoding is a GUID that begins with the usual tag and ends so.
const STANDARD_GUID: &[u8] = b"\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
const AMBISONIC_GUID: &[u8] = b"\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";

/// Each channel has processes and buffers of its own.
const MOST_CHANNELS: u16 = 1024;

#[derive(Clone)]
pub struct Format {
    pub channels: u16,
    pub rate: u32,
    pub is_float: bool,
    /// The bytes of one sample.
    width: u16,
    /// The channel mask and the GUID of an extensible format, if they say more than a plain one.
    pub layout: Option<Vec<u8>>,
}

impl Format {
    pub fn parse(chunk: &[u8]) -> Result<Format> {
        let incomplete = || Err("truncated: the format chunk is incomplete".into());
        let fields: Vec<u16> = chunk.as_chunks().0.iter().map(|b| u16::from_le_bytes(*b)).collect();
        let [mut tag, channels, low, high, _, _, frame, bits, ..] = fields[..] else {
            return incomplete();
        };
        let mut layout = None;
        if tag == EXTENSIBLE {
            let Some(extension) = chunk.get(20..40) else { return incomplete() };
            let (mask, guid) = (&extension[..4], &extension[6..]);
            if guid != STANDARD_GUID && guid != AMBISONIC_GUID {
                return refuse("a vendor's own WAV encoding");
            }
            let implied = matches!(
                (channels, mask),
                (_, [0, 0, 0, 0]) | (1, [4, 0, 0, 0]) | (2, [3, 0, 0, 0])
            );
            layout = (!implied || guid == AMBISONIC_GUID).then(|| extension.to_vec());
            tag = fields[12];
        }
        match (tag, bits) {
            (PCM, 1..=32) | (FLOAT, 32 | 64) => {}
            (PCM, _) => return refuse(&format!("{bits}-bit integer PCM")),
            (FLOAT, _) => return refuse(&format!("{bits}-bit float")),
            (2 | 0x11, _) => return refuse("ADPCM"),
            (6, _) => return refuse("A-law"),
            (7, _) => return refuse("mu-law"),
            (0x31, _) => return refuse("GSM"),
            (0x55, _) => return refuse("MP3"),
            _ => return refuse(&format!("WAV encoding {tag:#06x}")),
        }
        if !(1..=MOST_CHANNELS).contains(&channels) {
            return Err(
                format!("{channels} channels are not supported; use 1 to {MOST_CHANNELS}").into()
            );
        }
        // A sample of 12 or 20 bits fills the top of its bytes, and so reads as one of 16 or 24.
        let width = bits.div_ceil(8);
        if frame != channels * width {
            return refuse(&format!("{bits}-bit audio padded to frames of {frame} bytes"));
        }
        let rate = u32::from(high) << 16 | u32::from(low);
        if rate == 0 || rate.checked_mul(frame.into()).is_none() {
            return Err(format!("broken WAV: the sample rate is {rate} Hz").into());
        }
        Ok(Format { channels, rate, is_float: tag == FLOAT, width, layout })
    }

    /// The contents of a format chunk. It is extensible only if there is a layout to hold.
    pub fn to_chunk(&self) -> Vec<u8> {
        let (frame, bits) = (self.channels * self.width, 8 * self.width);
        let (tag, extension) = match &self.layout {
            Some(layout) => (EXTENSIBLE, [&[22, 0], &bits.to_le_bytes(), &layout[..]].concat()),
            // Every format but PCM must give the length of its extension, even if that is zero.
            None if self.is_float => (FLOAT, vec![0, 0]),
            None => (PCM, Vec::new()),
        };
        [
            [tag, self.channels].map(u16::to_le_bytes).as_flattened(),
            [self.rate, self.rate * u32::from(frame)].map(u32::to_le_bytes).as_flattened(),
            [frame, bits].map(u16::to_le_bytes).as_flattened(),
            &extension,
        ]
        .concat()
    }

    /// The bytes of one sample of every channel.
    pub fn frame(&self) -> u64 {
        (self.channels * self.width).into()
    }

    /// The samples in `bytes`, on a scale where the loudest integers are -1 and almost 1.
    pub fn decode(&self, bytes: &[u8]) -> Vec<f64> {
        // Each integer is moved to the top of an `i32`, so that all widths have one scale.
        let integer = |bytes| f64::from(i32::from_le_bytes(bytes)) / -f64::from(i32::MIN);
        let sample = |bytes: &[u8]| match *bytes {
            [a] => integer([0, 0, 0, a ^ 0x80]),
            [a, b] => integer([0, 0, a, b]),
            [a, b, c] => integer([0, a, b, c]),
            [a, b, c, d] if self.is_float => f32::from_le_bytes([a, b, c, d]).into(),
            [a, b, c, d] => integer([a, b, c, d]),
            _ => f64::from_le_bytes(bytes.try_into().expect("the only other width is eight")),
        };
        bytes.chunks_exact(self.width.into()).map(sample).collect()
    }

    /// Puts a sample at the start of `buffer`. Returns its bytes, and whether it was clipped.
    pub fn encode<'a>(&self, sample: f64, buffer: &'a mut [u8; 8]) -> (&'a [u8], bool) {
        let (bits, clipped) = match (self.is_float, self.width) {
            (true, 8) => (sample.to_bits(), false),
            (true, _) => {
                let limited = sample.clamp(f32::MIN.into(), f32::MAX.into());
                ((limited as f32).to_bits().into(), limited != sample)
            }
            (false, width) => {
                let scale = f64::from(1u32 << (8 * width - 1));
                let value = (sample * scale).round();
                let limited = value.clamp(-scale, scale - 1.0);
                // Samples of one byte are the only unsigned ones.
                let offset = if width == 1 { 0x80 } else { 0 };
                ((limited as i64 + offset) as u64, limited != value)
            }
        };
        *buffer = bits.to_le_bytes();
        (&buffer[..self.width.into()], clipped)
    }
}
