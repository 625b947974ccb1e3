//! Reading and writing WAV files as streams of `f64` samples.
//!
//! hound, the usual crate, would not do: it reads no 64-bit floats, cannot write to a pipe, drops
//! tags, and writes a header for 24 bits that Python's `wave` refuses before version 3.12.

mod chunks;
mod format;
mod reader;
mod writer;

pub use reader::Reader;
pub use writer::Writer;

use crate::common::cli::Result;

const SUPPORTED: &str = "use WAV in 8-, 16-, 24- or 32-bit PCM or 32- or 64-bit float";

fn refuse<T>(what: &str) -> Result<T> {
    Err(format!("{what} is not supported; {SUPPORTED}").into())
}
