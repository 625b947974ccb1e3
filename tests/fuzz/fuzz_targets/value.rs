//! Any bytes, read as a value, give an error or a value that can be saved and read again.

#![no_main]

#[path = "../../../kpn-runtime/src/encoding/mod.rs"]
#[allow(dead_code, unused_imports, reason = "the target uses a part of it")]
mod encoding;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

/// Every part of serde's data model. The names are short, so that the fuzzer finds them.
#[derive(Serialize, Deserialize)]
enum E {
    A,
    B(Box<N>),
    C(u8, u8, i128, Option<Option<()>>),
    D { a: Vec<E>, b: BTreeMap<char, f32> },
    F(F),
    G(U),
    H(Box<serde_json::value::RawValue>),
    I(HashMap<PathBuf, HashSet<u8>>),
}

#[derive(Serialize, Deserialize)]
struct N(Option<E>);

#[derive(Serialize, Deserialize)]
struct F {
    a: bool,
    #[serde(flatten)]
    rest: BTreeMap<String, U>,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum U {
    Number(u16),
    Text(String),
    Pair(i64, f64),
}

fn check<T: Serialize + DeserializeOwned>(bytes: &[u8]) {
    let Ok(value) = encoding::decode::<T>(bytes) else { return };
    let digest = encoding::digest(&value).expect("what was read has a digest");
    encoding::fingerprint(&value).expect("what was read has a fingerprint");
    let saved = encoding::encode_checked(value).expect("what was read can be saved");
    let again = encoding::decode::<T>(&saved).expect("what was saved can be read");
    assert_eq!(encoding::digest(&again).unwrap(), digest);

    // Items are written by their shapes only after the first mebibyte of a value. That is slow, so
    // it is tried with some of the inputs. The list puts them two levels deeper.
    if bytes.len().is_multiple_of(8) {
        let copies = vec![again, encoding::decode::<T>(&saved).unwrap()];
        if let Err(reason) = encoding::encode_checked(("x".repeat(1 << 20), copies)) {
            assert!(reason.to_string().contains("levels deep"), "{reason}");
        }
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    check::<E>(bytes);
    check::<serde_json::Value>(bytes);
    check::<(Option<u8>, u8, Vec<Vec<u8>>, Option<PathBuf>)>(bytes);
    let _ = encoding::decode_tokens::<E>(bytes);
});
