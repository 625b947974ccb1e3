//! What the examples share, so that each one's own files hold little but its network.
//!
//! `fir.rs` and `convolve.rs` in this folder are not part of the library. The benchmarks compile them
//! too, so whatever uses them includes them by path.

pub mod cli;
pub mod input;
mod interrupt;
pub mod output;
pub mod progress;
pub mod samples;
pub mod text;
