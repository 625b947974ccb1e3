//! Gives a loop a second form, which takes many turns at once and which the compiler can vectorise.
//!
//! In `for x in u { v <- 2 * x; }`, each turn checks for a token, checks for room and publishes
//! what it has sent. So before each ordinary turn, the loop asks how many turns its ports' spans
//! have tokens and room for. (A port's *span* is the part of a block that the process may use
//! without calling the runtime.) It takes that many as a *run*: a counted loop over a copy of the
//! body, in which no channel statement waits or publishes. Whatever leaves the run, even a panic,
//! publishes what it has sent. The ordinary turn that follows meets the end of a span, so all the
//! slow paths stay in that turn.
//!
//! A loop over a bundle's lanes, a *sweep*, must be unrolled before the run around it can be
//! vectorised. So such a run has a further copy for each small width of the bundle.
//!
//! A token may be held back only while nothing long can happen; [`Holding`] says how that is known.
//! Where it is not, an exclusive process still has runs, which publish each token as it is sent.
//! They have no `await` in them, so the ports' cursors can stay in registers.

mod arithmetic;
mod closures;
mod copy;
mod holding;
mod local;
mod loops;
mod policy;
mod port;
mod run;
mod statements;
mod transfers;

pub use closures::{OpenTypes, is_whole};
pub use copy::may_be_copied;
pub use holding::{Holding, Runs};
pub use loops::Turn;
pub use port::Buffer;
pub use run::may_be_vectorised;
pub use statements::{send, send_all};
pub use transfers::{Basis, Count, Transfers, slice_length, swept};
