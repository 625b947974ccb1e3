//! The examples, run as a user runs them.

mod command_line;
mod equalizer;
#[cfg(unix)]
mod files;
mod gzip;
#[cfg(feature = "snapshot")]
mod heat;
mod jsonl;
mod matrices;
mod numbers;
mod pipes;
mod program;
mod radio;
mod signals;
mod wav;
mod wordcount;
