//! Compresses a stream on all cores, with a `Pipeline`.
//!
//! Each block is deflated by itself, and the results are joined into one gzip member (RFC 1952).
//! A member for each block would be simpler, but some readers stop after the first member, and output
//! that a failure had cut short would look whole.

use clap::Parser;
use common::cli::{self, Result, Workers, in_file, within};
use common::input::{open_watched, read_up_to};
use common::output;
use flate2::write::DeflateEncoder;
use flate2::{Compression, Crc};
use kpn_runtime::Pipeline;
use std::io::{self, IsTerminal, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// Compresses INPUT into OUTPUT, for gunzip to read.
#[derive(Parser)]
struct Args {
    /// Any file, or - for standard input
    #[arg(default_value = "-")]
    input: PathBuf,
    /// The gzip file, or - for standard output
    #[arg(default_value = "-")]
    output: PathBuf,
    /// From 0, which only stores, to 9, which is smallest
    #[arg(long, value_name = "N", default_value_t = 6, value_parser = within::<u32>(0..=9))]
    level: u32,
    #[command(flatten)]
    workers: Workers,
}

const BLOCK: u64 = 128 << 10;
/// Deflate, with no name and no time, so that the same input always gives the same bytes.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
/// An empty deflate block that is marked as the last.
const LAST_BLOCK: [u8; 2] = [3, 0];

fn main() -> ExitCode {
    cli::main(run)
}

fn run(args: Args) -> Result {
    let (from, to) = (&*args.input, &*args.output);
    let (level, runtime) = (Compression::new(args.level), args.workers.runtime()?);
    if to == "-" && io::stdout().is_terminal() {
        return Err("compressed data would garble the terminal; name an OUTPUT, or use >".into());
    }
    let (input, _progress) = open_watched(from)?;

    output::write(to, |out| {
        let (mut checksum, mut length) = (Crc::new(), 0);
        out.write_all(&HEADER).map_err(in_file(to))?;
        Pipeline::try_new(blocks(input).map(|block| block.map_err(in_file(from))))
            .try_par_map(|block| deflate(&block, level))
            .on(&runtime)
            .try_for_each(|(bytes, part)| {
                checksum.combine(&part);
                length += u64::from(part.amount());
                out.write_all(&bytes).map_err(in_file(to))
            })?;
        // The format keeps only the low 32 bits of the length.
        let end = [&LAST_BLOCK[..], &checksum.sum().to_le_bytes(), &length.to_le_bytes()[..4]];
        out.write_all(&end.concat()).map_err(in_file(to))
    })
}

/// A short block is the last: a terminal would wait if it were read again after its end.
fn blocks(mut input: impl Read) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let mut has_more = true;
    std::iter::from_fn(move || {
        let block = has_more.then(|| read_up_to(&mut input, BLOCK))?;
        has_more = block.as_ref().is_ok_and(|block| block.len() as u64 == BLOCK);
        Some(block)
    })
}

fn deflate(block: &[u8], level: Compression) -> io::Result<(Vec<u8>, Crc)> {
    let mut checksum = Crc::new();
    checksum.update(block);
    let mut encoder = DeflateEncoder::new(Vec::new(), level);
    encoder.write_all(block)?;
    // This ends on a whole byte and leaves the stream open, so the next block can follow.
    Ok((encoder.flush_finish()?, checksum))
}
