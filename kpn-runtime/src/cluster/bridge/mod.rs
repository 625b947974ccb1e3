//! The thread that carries one machine's crossings. It is also that machine's one timely worker.
//!
//! A token goes from its writer's channel through `outgoing`, which puts it in a batch, to
//! `dataflow`. A thread of timely's writes that to a `socket`, which encrypts it. On the other
//! machine it takes the same way back, and `incoming` puts it in its reader's channel.
//!
//! - `credit`: keeps a quick writer from flooding a slow reader.
//! - `turn`: the thread's loop. `spin` says whether it parks between two turns.
//! - `thread`: its life before and after that loop.

mod credit;
pub(super) mod dataflow;
mod incoming;
mod outgoing;
mod socket;
mod spin;
pub(super) mod thread;
mod turn;
