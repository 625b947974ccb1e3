//! Reading and writing WAV files as streams of `f64` samples.
//!
//! waveadapter parses and writes the format chunk, and audioadapter-sample converts the samples.
//! The walk through the file's chunks is written here, because no crate does these:
//!
//! - Read a pipe and keep its tags. waveadapter, wavers and bwavfile need to seek their input. hound
//!   and symphonia do not, but they skip the chunks that they do not know.
//! - Read all of a file whose header is wrong about its length, as sox leaves it after writing to a
//!   pipe, or a recorder after a kill. Stopping at the declared length would lose the rest of a
//!   recording that is filtered in place.
//! - Write a pipe with the true length and the tags that follow the samples. waveadapter always
//!   declares an unknown length there, hound needs to seek, and symphonia does not write.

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
