//! What a step is called in pictures, statistics and errors, how it fails, and how many items it needs.

use crate::Error;
use crate::memory::Payload;
use crate::process::{Info, Place};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A method of `Pipeline`, and the place where the user called it.
#[derive(Clone, Copy)]
pub(crate) struct StepName {
    pub(crate) info: &'static Info,
    pub(crate) place: Place,
}

/// The name of a step, as in `step!("map")`. Its place is the line that called the enclosing function,
/// which must therefore be `#[track_caller]`.
macro_rules! step {
    ($name:literal) => {
        $crate::pipeline::step::StepName {
            info: &$crate::process::Info {
                name: $name,
                file: file!(),
                module: module_path!(),
                line: line!(),
                pure: false,
                durable: false,
                reconfigures: false,
                drain: false,
                marked: true,
                selects: false,
                ports: &["items"],
                points: &[line!()],
            },
            place: std::panic::Location::caller(),
        }
    };
}
pub(crate) use step;

/// The suspension point of every channel statement in a pipeline's processes.
pub(crate) const POINT: u32 = 1;

/// What a step's closure, or the source's iterator, can fail with.
pub(crate) enum Fault {
    Erred(Box<dyn std::error::Error + Send + Sync>),
    Panicked(Payload),
    /// The iterator came from a `Receiver`, whose stream has failed.
    ReadFailure(Error),
    /// A failure that already says where it was.
    Located(Error),
}

impl Fault {
    #[cold]
    pub(crate) fn of(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Fault::Erred(error.into())
    }

    /// Runs the user's code. The step ends after a panic, so nothing that is left broken is used.
    #[inline]
    pub(crate) fn catch<R>(code: impl FnOnce() -> Result<R, Fault>) -> Result<R, Fault> {
        catch_unwind(AssertUnwindSafe(code)).unwrap_or_else(|payload| Err(Fault::Panicked(payload)))
    }

    #[cold]
    pub(crate) fn blaming(self, who: String) -> Error {
        match self {
            Fault::Erred(source) => Error::failed_with(format_args!("{who} failed"), source.into()),
            Fault::ReadFailure(error) => error.within(&who),
            Fault::Located(error) => error,
            Fault::Panicked(payload) => Error::panicked(who, payload),
        }
    }
}

impl StepName {
    /// Another stage of the same step.
    pub(crate) fn with(self, part: StepName) -> StepName {
        StepName { info: part.info, place: self.place }
    }

    pub(crate) fn title(self) -> String {
        format!("step `{}` ({}:{})", self.info.name, self.place.file(), self.place.line())
    }

    /// `item` counts from 1, at the step's input.
    #[cold]
    pub(crate) fn error(self, item: u64, fault: Fault) -> Error {
        fault.blaming(format!("{}, at item {item},", self.title()))
    }
}

/// What a one-to-one step needs in order to give `limit` items.
pub(crate) fn as_many(limit: u64) -> u64 {
    limit
}

/// What any other step needs.
pub(crate) fn unknown(limit: u64) -> u64 {
    if limit == 0 { 0 } else { u64::MAX }
}
