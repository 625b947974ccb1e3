//! `equalizer`, on WAV files that are put together byte by byte as other programs write them.

use crate::program::Scratch;
use std::fs::File;

/// The channels, the rate, the bits of a sample, and whether it is a float.
pub type Fields = (u16, u32, u16, bool);

const STEREO: Fields = (2, 8000, 16, false);

pub fn riff(chunks: &[&[u8]]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

fn chunk(name: &[u8; 4], contents: &[u8]) -> Vec<u8> {
    let length = (contents.len() as u32).to_le_bytes();
    [name, &length, contents, &[0][..contents.len() % 2]].concat()
}

fn format((channels, rate, bits, _): Fields, tag: u16, extension: &[u8]) -> Vec<u8> {
    let frame = channels * bits.div_ceil(8);
    let contents = [
        [tag, channels].map(u16::to_le_bytes).concat(),
        [rate, rate * u32::from(frame)].map(u32::to_le_bytes).concat(),
        [frame, bits].map(u16::to_le_bytes).concat(),
        extension.to_vec(),
    ];
    chunk(b"fmt ", &contents.concat())
}

/// A file with the header that sox, and for integers Python's `wave`, read without complaint.
pub fn plain(fields @ (channels, _, bits, is_float): Fields, samples: &[u8]) -> Vec<u8> {
    let data = chunk(b"data", samples);
    if !is_float {
        return riff(&[&format(fields, 1, &[]), &data]);
    }
    let frames = samples.len() as u32 / u32::from(channels * bits / 8);
    riff(&[&format(fields, 3, &[0, 0]), &chunk(b"fact", &frames.to_le_bytes()), &data])
}

fn extensible(fields: Fields, mask: u32, samples: &[u8]) -> Vec<u8> {
    let guid = b"\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
    let extension = [&[22, 0, fields.2 as u8, 0], &mask.to_le_bytes(), &guid[..]].concat();
    riff(&[&format(fields, 0xfffe, &extension), &chunk(b"data", samples)])
}

pub fn noise(length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| random.u8(..)).collect()
}

/// Changes the lengths in a header of 44 bytes, as if it had `length` bytes of samples.
pub fn declaring(length: u32, file: &[u8]) -> Vec<u8> {
    let whole = length.saturating_add(36).to_le_bytes();
    [b"RIFF", &whole, &file[8..40], &length.to_le_bytes(), &file[44..]].concat()
}

#[track_caller]
fn assert_becomes(input: &[u8], options: &str, expected: &[u8]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.wav", input);
    scratch.succeeds(&format!("equalizer in.wav {options}"));
    let output = scratch.read(options.split(' ').next().unwrap());
    let start = &output[..output.len().min(80)];
    assert!(output == expected, "{} bytes, not {}: {start:02x?}", output.len(), expected.len());
    scratch
}

#[test]
fn wide_samples_keep_every_bit() {
    let integers = |x: [i32; 4]| plain((1, 8000, 32, false), &x.map(i32::to_le_bytes).concat());
    let input = integers([i32::MIN, i32::MAX, 1, -123_456_789]);
    assert_becomes(&input, "out.wav", &input);
    assert_becomes(
        &input,
        "out.wav --volume 20",
        &integers([i32::MIN, i32::MAX, 10, -1_234_567_890]),
    );

    let floats = |x: [f64; 4]| plain((2, 8000, 64, true), &x.map(f64::to_le_bytes).concat());
    let samples = [0.1, -3.0, 1e-300, 1.0 + f64::EPSILON];
    assert_becomes(&floats(samples), "out.wav", &floats(samples));
    assert_becomes(&floats(samples), "out.wav --volume 20", &floats(samples.map(|x| x * 10.0)));
}

#[test]
fn samples_are_rounded_to_the_nearest_step() {
    let file = |x: [i16; 4]| plain((1, 8000, 16, false), &x.map(i16::to_le_bytes).concat());
    assert_becomes(&file([19, -19, 14, -14]), "out.wav --volume -20", &file([2, -2, 1, -1]));
}

#[test]
fn samples_that_do_not_fill_their_bytes_are_widened() {
    let samples = [0x10, 0x32, 0x54, 0xf0, 0xff, 0xff];
    let file = |bits| plain((1, 8000, bits, false), &samples);
    assert_becomes(&file(20), "out.wav", &file(24));
}

#[test]
fn the_most_channels_stay_in_order() {
    let file = plain((1024, 8000, 16, false), &noise(2048 * 20));
    assert_becomes(&file, "out.wav", &file);
}

#[test]
fn a_speaker_layout_is_kept_in_place_or_on_request() {
    let (fields, samples) = ((6, 8000, 24, false), noise(18 * 100));
    let surround = extensible(fields, 0x60f, &samples);
    let scratch = assert_becomes(&surround, "out.wav", &plain(fields, &samples));
    assert!(scratch.text("stderr").contains("--keep-layout"));
    assert_becomes(&surround, "out.wav --keep-layout", &surround);
    assert_becomes(&surround, "./in.wav", &surround);
}

#[test]
fn samples_beyond_the_declared_length_are_kept() {
    // Silence, and bytes that could be the name of a chunk, are samples too.
    let named = [&noise(400)[..], b"abcd\x04\0\0\0", &noise(40_000)].concat();
    for samples in [noise(40_000), vec![0; 40_000], vec![b'x'; 40_000], named] {
        let whole = plain(STEREO, &samples);
        for declared in [0, 400, 401, samples.len() as u32 - 4] {
            let scratch = assert_becomes(&declaring(declared, &whole), "in.wav", &whole);
            assert!(scratch.text("stderr").contains("reading them all"));
        }
    }
}

#[test]
fn the_lengths_that_pipes_leave_mean_all_of_the_file() {
    // These are from sox, in three formats, and from ffmpeg, arecord and GStreamer.
    for (channels, bits, declared) in [
        (2, 24, 0x7fff_effc),
        (1, 24, 0x7fff_efff),
        (6, 24, 0x7fff_eff6),
        (2, 16, u32::MAX),
        (2, 16, 0x8000_0000),
        (2, 16, 0x7fff_0000),
    ] {
        let whole =
            plain((channels, 8000, bits, false), &noise(usize::from(channels * bits / 8) * 5001));
        let piped = declaring(declared, &whole);
        let scratch = assert_becomes(&piped, "out.wav", &whole);
        assert!(!scratch.text("stderr").contains("incomplete"));
        scratch.write("stdin", &piped);
        scratch.succeeds("equalizer - streamed.wav");
        assert!(scratch.read("streamed.wav") == whole, "{declared:#x}");
    }
}

#[test]
fn tags_are_kept_and_never_taken_for_samples() {
    let (format, samples) = (format((1, 8000, 8, false), 1, &[]), noise(1001));
    let (before, after) = (chunk(b"bext", b"odd"), chunk(b"mine", &noise(77)));
    let data = chunk(b"data", &samples);
    let tagged = riff(&[&format, &before, &data, &after]);
    let unpadded = riff(&[&format, &before, &data[..data.len() - 1], &after]);
    let with_peak = riff(&[&format, &chunk(b"PEAK", &[1; 16]), &before, &data, &after]);
    for input in [&tagged, &unpadded, &with_peak, &[&tagged[..], &[0; 100]].concat()] {
        let scratch = assert_becomes(input, "in.wav", &tagged);
        scratch.write("stdin", input);
        scratch.succeeds("equalizer - streamed.wav");
        assert!(scratch.read("streamed.wav") == tagged);
    }

    for id3 in [[&b"TAG"[..], &[b'x'; 125]].concat(), b"ID3\x03\0\0\0\0\0\x04abcd".to_vec()] {
        let file = [plain(STEREO, &[0; 400]), id3].concat();
        assert_becomes(&file, "in.wav --volume -6", &file);
    }
}

#[test]
fn a_file_whose_end_makes_no_sense_is_left_alone() {
    let (scratch, good) = (Scratch::new(), plain(STEREO, &noise(400)));
    for (end, reason) in [
        (good.clone(), "a second recording"),
        (chunk(b"LIST", &noise(50))[..30].to_vec(), "no whole tag"),
        ([chunk(b"LIST", b"INFO"), noise(400)].concat(), "no whole tag"),
    ] {
        let file = [good.clone(), end].concat();
        scratch.write("in.wav", &file);
        scratch.refuses("equalizer in.wav in.wav", reason);
        assert!(scratch.read("in.wav") == file);
    }
}

#[test]
fn a_stream_of_the_wrong_length_is_refused() {
    let (scratch, whole) = (Scratch::new(), plain(STEREO, &noise(80_000)));
    for (declared, reason) in [(40_000, "more samples than"), (80_004, "truncated")] {
        scratch.write("stdin", declaring(declared, &whole));
        scratch.refuses("equalizer - out.wav", reason);
        assert_eq!(scratch.files(), [""; 0]);
    }
}

/// The files are sparse, so they take no room.
#[cfg(unix)]
#[test]
fn four_gibibytes_is_the_limit_and_is_checked_first() {
    let scratch = Scratch::new();
    let prepare = |declared: u32, present: u64| {
        scratch.write("in.wav", declaring(declared, &plain(STEREO, &[])));
        let file = File::options().write(true).open(scratch.path("in.wav")).unwrap();
        file.set_len(44 + present).unwrap();
    };
    for (declared, present) in [(0xffff_ffdc, 0xffff_ffdc), (u32::MAX, 5 << 30)] {
        prepare(declared, present);
        scratch.refuses("equalizer in.wav in.wav", "at most 4 GiB");
        assert_eq!(scratch.path("in.wav").metadata().unwrap().len(), 44 + present);
        assert_eq!(scratch.files(), ["in.wav"]);
    }

    prepare(0xffff_ffd8, 0xffff_ffd8);
    let header = crate::pipes::head(&scratch, "equalizer in.wav -", 44);
    assert_eq!(header, declaring(0xffff_ffd8, &plain(STEREO, &[])));
}
