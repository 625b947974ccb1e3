//! The examples, run as a user runs them.

mod built;
mod command_line;
mod equalizer;
#[cfg(feature = "files")]
mod etl;
#[cfg(unix)]
mod files;
mod gzip;
#[cfg(feature = "snapshot")]
mod heat;
mod jsonl;
#[cfg(unix)]
mod ledger;
mod matrices;
mod numbers;
mod pipes;
mod program;
mod radio;
mod signals;
mod wav;
mod wordcount;
