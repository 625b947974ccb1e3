//! Checks a body: what each name means, the directions of channels, where channel statements stand,
//! and the wiring in `reconfigure`.
//!
//! One walk does all of that. Only it knows which names are channels, so it also hands each channel
//! statement to [`lower`](crate::lower), and puts the result in its place. `process` starts the
//! walk, `checker` has its state, and `walk` visits the constructs of Rust.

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
