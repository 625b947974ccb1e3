//! The Rust that each channel statement stands for.
//!
//! A statement that may have to wait is a *suspension point*, and has a number. In an exclusive or
//! blocking process, whose body is an `async` block, the wait is an `await`:
//!
//! ```text
//! let x = match u.recv(1).await { Some(token) => token, None => return };
//! ```
//!
//! A plain process leaves two [markers](super::markers) in its place. After a wait it resumes at
//! the first, and so tries again:
//!
//! ```text
//! __kahn_point_1;
//! let x = match u.recv() { Token(token) => token, End => return, Wait => __kahn_wait_1 };
//! ```
//!
//! In the second copy of a loop's body, which [`runs`](super::runs) uses, no statement waits.

mod lowerer;
mod point;
mod receive;
mod send;
mod streams;

pub use lowerer::{Body, Lowerer};
