//! A channel between two machines, and the ends of those that one machine's bridge holds.

use super::wire::batch::{TokenSink, TokenSource};
use crate::Error;
use crate::encoding::Unfit;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fmt, io};

#[derive(Clone)]
pub(super) struct Crossing {
    /// Its place among the cluster's channels.
    pub(super) number: u32,
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) capacity: u64,
    /// The tokens that the host took from it before it was placed.
    pub(super) start: u64,
    pub(super) name: String,
}

impl fmt::Display for Crossing {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} from machine {} to machine {}", self.name, self.from, self.to)
    }
}

#[derive(Default)]
pub(super) struct BridgeEnds {
    pub(super) sources: Vec<(Crossing, Box<dyn TokenSource>)>,
    pub(super) sinks: Vec<(Crossing, Box<dyn TokenSink>)>,
}

impl Crossing {
    /// Runs the user's `Serialize` or `Deserialize`, and names the channel if that fails or panics.
    pub(super) fn converting<R>(
        &self,
        verb: &str,
        convert: impl FnOnce() -> Result<R, Unfit>,
    ) -> Result<R, Error> {
        match catch_unwind(AssertUnwindSafe(convert)) {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(refusal)) => Err(Error::failed(
                format_args!("{verb} a token on {self} failed"),
                io::Error::new(io::ErrorKind::InvalidData, refusal.to_string()),
            )),
            Err(payload) => Err(Error::panicked(format_args!("{verb} a token on {self}"), payload)),
        }
    }
}
