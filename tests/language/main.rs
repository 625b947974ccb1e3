//! A process body means what the same Rust means.
//!
//! Each body runs as a plain process, with a suspension and a clone of its state at every channel
//! statement, and as an exclusive one.
#![forbid(unsafe_code)]
#![deny(warnings)]

#[macro_use]
mod harness;

mod blanket;
mod blocking;
mod borrows;
mod control;
mod drops;
mod hygiene;
mod inference;
mod items;
mod no_warnings;
mod runs;
mod signatures;
mod slices;
mod statements;
mod subnets;
mod text;
mod variables;
