//! `KPN_WATCH`: a thread that shows every network and pipeline on the standard error stream.
//!
//! - `listing`: finds what is running, and reads its statistics.
//! - `layout`: fits one second of those into lines.
//! - `terminal`: keeps the lines in one place on a screen.
//! - `thread`: does all that once a second.

mod layout;
mod listing;
#[cfg(unix)]
mod terminal;
mod thread;

pub(crate) use listing::Listing;
pub(crate) use thread::{is_on, start};
