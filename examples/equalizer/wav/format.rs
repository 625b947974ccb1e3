//! The formats that the equaliser takes, and the conversion of their samples to and from `f64`.

use super::refuse;
use audioadapter_sample::sample::{
    BytesSample, F32_LE, F64_LE, I16_LE, I24_LE, I32_LE, RawSample, U8,
};
use common::cli::Result;
use waveadapter::FmtChunk;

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
    codec: Codec,
    /// The channel mask and the GUID of an extensible format, if they say more than a plain one.
    pub layout: Option<Vec<u8>>,
}

impl Format {
    pub fn parse(chunk: &[u8]) -> Result<Format> {
        let incomplete = "truncated: the format chunk is incomplete";
        let found = FmtChunk::from_bytes(chunk).ok_or(incomplete)?;
        let FmtChunk { channels, sample_rate: rate, block_align: frame, .. } = found;
        let (mut tag, bits, mut layout) = (found.format_code, found.bits_per_sample, None);
        if tag == EXTENSIBLE {
            let (mask, guid) = found.channel_mask().zip(found.sub_format()).ok_or(incomplete)?;
            let family = &guid[2..];
            if family != STANDARD_GUID && family != AMBISONIC_GUID {
                return refuse("a vendor's own WAV encoding");
            }
            // A plain header means the centre speaker for one channel, and left and right for two.
            let is_implied = matches!((channels, mask), (_, 0) | (1, 0b100) | (2, 0b11));
            if !is_implied || family == AMBISONIC_GUID {
                layout = Some([&mask.to_le_bytes()[..], &guid].concat());
            }
            tag = u16::from_le_bytes([guid[0], guid[1]]);
        }
        // A sample of 12 or 20 bits fills the top of its bytes, and so reads as one of 16 or 24.
        let width = bits.div_ceil(8);
        let codec = match (tag, bits) {
            (PCM, 1..=8) => Codec::of::<U8>(),
            (PCM, 9..=16) => Codec::of::<I16_LE>(),
            (PCM, 17..=24) => Codec::of::<I24_LE>(),
            (PCM, 25..=32) => Codec::of::<I32_LE>(),
            (FLOAT, 32) => Codec::of::<F32_LE>(),
            (FLOAT, 64) => Codec::of::<F64_LE>(),
            (PCM, _) => return refuse(&format!("{bits}-bit integer PCM")),
            (FLOAT, _) => return refuse(&format!("{bits}-bit float")),
            (2 | 0x11, _) => return refuse("ADPCM"),
            (6, _) => return refuse("A-law"),
            (7, _) => return refuse("mu-law"),
            (0x31, _) => return refuse("GSM"),
            (0x55, _) => return refuse("MP3"),
            _ => return refuse(&format!("WAV encoding {tag:#06x}")),
        };
        if !(1..=MOST_CHANNELS).contains(&channels) {
            return Err(
                format!("{channels} channels are not supported; use 1 to {MOST_CHANNELS}").into()
            );
        }
        if frame != channels * width {
            return refuse(&format!("{bits}-bit audio padded to frames of {frame} bytes"));
        }
        if rate == 0 || rate.checked_mul(frame.into()).is_none() {
            return Err(format!("broken WAV: the sample rate is {rate} Hz").into());
        }
        Ok(Format { channels, rate, is_float: tag == FLOAT, width, codec, layout })
    }

    /// The contents of a format chunk. It is extensible only if there is a layout to hold.
    pub fn to_chunk(&self) -> Result<Vec<u8>> {
        let (frame, bits) = (self.channels * self.width, 8 * self.width);
        let (format_code, extension) = match &self.layout {
            Some(layout) => (EXTENSIBLE, Some([&bits.to_le_bytes(), &layout[..]].concat())),
            // Every format but PCM must have an extension, even if that is empty.
            None if self.is_float => (FLOAT, Some(Vec::new())),
            None => (PCM, None),
        };
        let chunk = FmtChunk {
            format_code,
            channels: self.channels,
            sample_rate: self.rate,
            byte_rate: self.rate * u32::from(frame),
            block_align: frame,
            bits_per_sample: bits,
            extension,
        };
        Ok(chunk.to_bytes()?)
    }

    /// The bytes of one sample of every channel.
    pub fn frame(&self) -> u64 {
        (self.channels * self.width).into()
    }

    /// The samples in `bytes`, on a scale where the loudest integers are -1 and almost 1.
    pub fn decode(&self, bytes: &[u8]) -> Vec<f64> {
        (self.codec.decode)(bytes)
    }

    /// Puts a sample at the start of `buffer`. Returns its bytes, and whether it was clipped.
    pub fn encode<'a>(&self, sample: f64, buffer: &'a mut [u8; 8]) -> (&'a [u8], bool) {
        // The crate cuts a fraction off where it should be rounded, and lets an `f32` overflow.
        let nearest = match (self.is_float, self.width) {
            (true, 8) => sample,
            (true, _) => sample.clamp(f32::MIN.into(), f32::MAX.into()),
            (false, width) => {
                let scale = f64::from(1u32 << (8 * width - 1));
                (sample * scale).round() / scale
            }
        };
        let clipped = (self.codec.encode)(nearest, buffer) || self.is_float && nearest != sample;
        (&buffer[..self.width.into()], clipped)
    }
}

/// The conversions for one of audioadapter-sample's types, which is chosen at run time.
#[derive(Clone, Copy)]
struct Codec {
    decode: fn(&[u8]) -> Vec<f64>,
    /// Returns whether the sample was clipped.
    encode: fn(f64, &mut [u8; 8]) -> bool,
}

impl Codec {
    fn of<S: BytesSample + RawSample>() -> Codec {
        Codec {
            decode: |bytes| {
                let samples = bytes.chunks_exact(S::BYTES_PER_SAMPLE).map(S::from_slice);
                samples.map(|sample| sample.to_scaled_float()).collect()
            },
            encode: |sample, buffer| {
                let converted = S::from_scaled_float(sample);
                buffer[..S::BYTES_PER_SAMPLE].copy_from_slice(converted.value.as_slice());
                converted.clipped
            },
        }
    }
}
