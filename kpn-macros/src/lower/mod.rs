//! Lowering: from the statements of the language to Rust.
//!
//! [`channel_statements`], [`select`] and [`subnet`] give each statement its Rust. That is all that
//! an exclusive or blocking process needs, since its body becomes an `async` block. [`plain`] goes
//! on to make a body resumable from a state that can be cloned. [`runs`] gives a loop a second
//! form, which the compiler can vectorise.

pub mod anchors;
pub mod channel_statements;
pub mod comparison;
pub mod ends;
mod items;
pub mod markers;
pub mod plain;
mod repeats;
pub mod runs;
pub mod select;
pub mod subnet;
pub mod sugar;
