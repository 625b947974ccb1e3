//! The work that every way of doing a job shares.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::hint::black_box;

pub const NUMBERS: u64 = 30_000_000;
pub const TEXTS: u64 = 300_000;
pub const BINARY: u64 = 50_000;
pub const STAGE_TOKENS: u64 = 10_000;
pub const ROUND_TRIPS: u64 = 4_000;

/// What a stream carries. The reader adds up the numbers, and checks their sum.
pub trait Numbered: Clone + Serialize + DeserializeOwned + Send + Sync + 'static {
    fn number(&self) -> u64;
}

impl Numbered for u64 {
    fn number(&self) -> u64 {
        *self
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record<B> {
    number: u64,
    body: B,
}

impl<B: Clone + Serialize + DeserializeOwned + Send + Sync + 'static> Numbered for Record<B> {
    fn number(&self) -> u64 {
        self.number
    }
}

pub fn text(number: u64) -> Record<String> {
    static BODY: &str = match str::from_utf8(&[b'x'; 1016]) {
        Ok(body) => body,
        Err(_) => unreachable!(),
    };
    Record { number, body: BODY.to_owned() }
}

/// serde takes a `Vec<u8>` a byte at a time.
pub fn binary(number: u64) -> Record<Vec<u8>> {
    Record { number, body: vec![number as u8; 1016] }
}

pub fn check_sum(sum: u64, count: u64) {
    assert_eq!(sum, count * (count - 1) / 2);
}

/// Gives its argument back after some tens of microseconds.
pub fn dear(token: u64) -> u64 {
    let mix = |state: u64, _| (state ^ state >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    black_box((0..12_000).fold(black_box(token), mix));
    token
}
