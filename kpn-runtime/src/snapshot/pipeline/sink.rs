//! Runs a pipeline into a [`ResumableSink`].

use crate::Error;
use crate::pipeline::Pipeline;
use crate::pipeline::step::{Fault, StepName, step};
use crate::process::Verbatim;
use crate::snapshot::library::ResumableSink;
use std::io;

/// What a step fails with when its source or sink gives this error. A refusal stays one.
#[cold]
pub(super) fn fault(error: io::Error) -> Fault {
    error.downcast::<Verbatim>().map_or_else(Fault::of, |refusal| Fault::Located(refusal.0))
}

/// Makes a call of the sink that concerns no item in particular.
pub(super) fn call(name: StepName, call: impl FnOnce() -> io::Result<()>) -> Result<(), Error> {
    Fault::catch(|| call().map_err(fault)).map_err(|fault| fault.blaming(name.title()))
}

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// Runs the pipeline, writes each item to the sink on this thread, and then finishes the sink. It
    /// returns as [`for_each`](Self::for_each) does.
    ///
    /// Nothing is saved. For a job that survives a kill, see [`DurablePipeline`](crate::DurablePipeline).
    ///
    /// # Errors
    /// The first failure in the order of the stream, whether of the sink or of a step. The sink is
    /// then dropped without being finished.
    #[track_caller]
    pub fn write_to(self, mut sink: impl ResumableSink<Item = T>) -> Result<(), Error> {
        let name = step!("write_to");
        call(name, || sink.__files().begin())?;
        self.consume(name, |item| sink.write(item).map_err(fault))?;
        call(name, || sink.finish())
    }
}
