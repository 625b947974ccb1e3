//! Checking: names, directions, the places where channel statements stand, and wiring.
//!
//! As it goes, the checker reduces each statement of the language to the Rust of
//! [`crate::lower::channel_statements`].

mod channels;
mod checker;
mod durable;
mod parameters;
mod places;
mod process;
mod reconfigure;
mod runs;
mod select;
mod symbols;
mod walk;
mod wiring;

pub use parameters::first_borrow;
pub use process::{body, signatures};
