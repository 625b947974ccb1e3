//! An encrypted connection, or *link*, between every two machines.
//!
//! - `secret`: what a machine must know to join.
//! - `records`: sends and receives messages on a link.
//! - `handshake`: makes a link of a socket.
//! - `listener`, `connect`: make a link to every other machine, in whatever order they start.
//! - `meeting`: does all that, and exchanges introductions.

mod connect;
pub(super) mod handshake;
mod listener;
pub(super) mod meeting;
pub(super) mod records;
mod secret;
