//! `gzip`.

use crate::pipes::head;
use crate::program::Scratch;
use crate::wordcount::forms;
use flate2::bufread::GzDecoder;
use std::io::{self, Read};

const BLOCK: usize = 128 << 10;

/// Checks the checksum and the length, and that one member is all that there is.
fn gunzip(mut packed: &[u8]) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    GzDecoder::new(&mut packed).read_to_end(&mut bytes)?;
    assert_eq!(packed, [], "bytes follow the first member");
    Ok(bytes)
}

fn random(length: usize, values: u8) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..length).map(|_| random.u8(0..=values)).collect()
}

#[test]
fn any_bytes_come_back_as_they_were() {
    let scratch = Scratch::new();
    let lengths = [0, 1, BLOCK - 1, BLOCK, BLOCK + 1, 5 * BLOCK];
    let inputs = lengths.into_iter().flat_map(|length| [random(length, 3), random(length, 255)]);
    for bytes in inputs.chain(forms("café\n\nend")).chain([b"caf\xe9\x1a".to_vec()]) {
        scratch.write("stdin", &bytes);
        let packed = head(&scratch, "gzip", u64::MAX);
        assert!(gunzip(&packed).unwrap() == bytes, "{} bytes", bytes.len());
    }
}

#[test]
fn the_output_depends_on_the_level_and_not_on_the_workers() {
    let (scratch, bytes) = (Scratch::new(), random(4 * BLOCK + 9, 3));
    scratch.write("in", &bytes);
    for command in ["in one --workers 1", "in five --workers 5", "in stored --level 0", "in in"] {
        scratch.succeeds(&format!("gzip {command}"));
    }
    let (packed, stored) = (scratch.read("one"), scratch.read("stored"));
    assert!(scratch.read("five") == packed && scratch.read("in") == packed);
    assert!(packed.len() < bytes.len() / 2 && stored.len() > bytes.len());
    assert!(gunzip(&packed).unwrap() == bytes && gunzip(&stored).unwrap() == bytes);
}

#[test]
fn a_failure_leaves_nothing_that_looks_whole() {
    let scratch = Scratch::new();
    scratch.write("out", "kept");
    scratch.refuses("gzip missing out", "missing: ");
    scratch.refuses("gzip . out", ".: ");
    assert_eq!((scratch.text("out"), scratch.files()), ("kept".into(), vec!["out".into()]));
    scratch.refuses("gzip .", ".: ");
    assert!(gunzip(&scratch.read("stdout")).is_err());
}
