//! A process body means what the same Rust means.
//!
//! Each body runs as a pure process, with a suspension and a clone of its state at every channel
//! statement; as an exclusive one; and unmarked, which may be either.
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
mod places;
mod pure_runs;
mod purity;
mod runs;
mod select;
mod signatures;
mod slices;
mod statements;
mod subnets;
mod text;
mod variables;
