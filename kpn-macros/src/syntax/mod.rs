//! Parsing: from tokens to signatures and Rust syntax trees.
//!
//! The statements that Rust lacks are first respelt as Rust (see [`statements`]), so that `syn`
//! parses every body.

pub mod attributes;
pub mod cfg;
mod fragments;
pub mod macros;
mod nesting;
mod program;
pub mod scalars;
pub mod select;
mod signature;
pub mod statements;
pub mod tokens;

pub use program::{Process, Program, parse};
pub use signature::{Direction, Kind, Parameter, Port, Purity, Role, Signature};
