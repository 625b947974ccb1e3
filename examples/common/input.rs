//! An input that may be a file or a stream.

use super::cli::{Result, in_file};
use super::progress::Progress;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

/// Where the bytes come from.
pub enum Input {
    /// A regular file, whose length is known and which can be read in any order.
    File(File),
    /// Standard input, a pipe or a device.
    Stream(Box<dyn Read + Send>),
}

impl Input {
    /// The path `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Input> {
        if path == "-" {
            return Ok(Input::Stream(Box::new(io::stdin())));
        }
        let file = File::open(path)?;
        let is_file = file.metadata().is_ok_and(|metadata| metadata.is_file());
        Ok(if is_file { Input::File(file) } else { Input::Stream(Box::new(file)) })
    }

    /// The length in bytes, if it is known.
    pub fn length(&self) -> io::Result<Option<u64>> {
        match self {
            Input::File(file) => Ok(Some(file.metadata()?.len())),
            Input::Stream(_) => Ok(None),
        }
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Input::File(file) => file.read(buffer),
            Input::Stream(stream) => stream.read(buffer),
        }
    }
}

/// An input that moves a progress bar as it is read.
pub type Watched = indicatif::ProgressBarIter<Input>;

/// Opens `path`, and shows how much of it has been read until the `Progress` is dropped.
pub fn open_watched(path: &Path) -> Result<(Watched, Progress)> {
    let input = Input::open(path).map_err(in_file(path))?;
    // A bar would write over what the user is typing.
    let progress = match path == "-" && io::stdin().is_terminal() {
        true => Progress::hidden(),
        false => Progress::count("bytes", input.length().map_err(in_file(path))?),
    };
    Ok((progress.wrap_read(input), progress))
}

/// What to call an input in an error.
pub fn name(path: &Path) -> &Path {
    if path == "-" { Path::new("standard input") } else { path }
}

/// The next `length` bytes, or as many as are left.
pub fn read_up_to(input: impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(length.min(1 << 16) as usize);
    input.take(length).read_to_end(&mut bytes).map(|_| bytes)
}
