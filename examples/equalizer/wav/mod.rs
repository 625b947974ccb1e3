//! Reading and writing WAV files as streams of `f64` samples.
//!
//! waveadapter parses and writes the format chunk, and audioadapter-sample converts the samples.
//! The walk through the file's chunks is written here, for three things that the crates do not do:
//!
//! - Read a pipe and keep its tags. waveadapter, wavers and bwavfile need to seek their input. hound
//!   and symphonia do not, but they skip the chunks that they do not know.
//! - Read all of a file whose header declares too few samples, as a recorder leaves it when it is
//!   killed. waveadapter and hound stop there in silence, so filtering it in place would lose the rest.
//! - Write a pipe with the true length, so that tags can follow the samples. waveadapter and hound
//!   can only declare an unknown length there, and symphonia does not write.

mod chunks;
mod format;
mod reader;
mod writer;

pub use reader::Reader;
pub use writer::Writer;

use common::cli::Result;

const SUPPORTED: &str = "use WAV in 8-, 16-, 24- or 32-bit PCM or 32- or 64-bit float";

fn refuse<T>(what: &str) -> Result<T> {
    Err(format!("{what} is not supported; {SUPPORTED}").into())
}
