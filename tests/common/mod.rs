//! What the black-box tests share: the runtimes, time limits, small processes and counted tokens.
//!
//! `KPN_SETUP=lock-free/2` keeps the runtimes whose name contains that text, and
//! `KPN_TIME_LIMIT=5` sets the seconds after which a run counts as hung.

#![allow(dead_code, unused_imports, unused_macros, reason = "each binary uses its own part")]

mod child;
mod gate;
mod ledger;
mod limit;
mod processes;
mod rig;

pub use child::in_child;
pub use gate::Gate;
pub use ledger::{Counted, Ledger};
pub use limit::{in_time, time_limit, until};
pub use processes::*;
pub use rig::*;

use kpn_runtime::{Error, ErrorKind};

/// Defines each process in all three kinds, in a module with its name. See [`kinds`].
macro_rules! every_kind {
    ($(process $name:ident $parameters:tt $body:tt)*) => {$(
        mod $name {
            #[allow(unused_imports, reason = "not every body needs them")]
            use super::*;
            kpn_runtime::kahn! {
                #[pure]
                pub process Plain $parameters $body
                #[exclusive] pub process Exclusive $parameters $body
                #[blocking] pub process Blocking $parameters $body
            }
        }
    )*};
}

/// The three constructors of a process from [`every_kind`].
macro_rules! kinds {
    ($name:ident) => {
        [$name::Plain, $name::Exclusive, $name::Blocking]
    };
}

pub(crate) use {every_kind, kinds};

/// Checks that `result` is an error of this kind whose text has all these words.
#[track_caller]
pub fn assert_fails(result: Result<(), Error>, kind: ErrorKind, words: &[&str]) -> Error {
    let error = result.expect_err("the network should have failed");
    assert_eq!(error.kind(), kind, "{error}");
    for word in words {
        assert!(error.to_string().contains(word), "`{word}` is missing from: {error}");
    }
    error
}

/// The sum of `0..n`.
pub const fn triangle(n: i64) -> i64 {
    n * (n - 1) / 2
}
