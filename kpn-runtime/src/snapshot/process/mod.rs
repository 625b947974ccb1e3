//! What a process needs in order to be saved, and made again by another run of the program.
//!
//! - `machine`: a plain state whose variables can be visited.
//! - `variables`: the visitor, and the names that it goes by.
//! - `origin`: how to get the process's code again.
//! - `rerun`: runs an ancestor's `reconfigure` once more.
//! - `subnet_outline`: what that must give again.
//! - `arguments`: what tells one job from another.
//! - `selector`: the state of a `select`.
//! - `claims`: what a network knows of its sources' and sinks' files.

mod arguments;
mod claims;
mod machine;
mod origin;
mod rerun;
mod selector;
mod subnet_outline;
mod variables;

use crate::error::Failure;
use crate::memory::{Pool, PoolBox, PoolVec};
use crate::process::machine::PlainBox;
use crate::process::{Cells, Io, Machine, Mode, Process, Step, Wired, Wiring};
use crate::snapshot::channel::Codec;
use allocator_api2::unsize_box;
pub(crate) use arguments::{ArgumentParts, ArgumentPrint, SavedJob};
pub(crate) use claims::{ClaimedOutput, FileClaims, FileId, FileNetwork, FilePrefix, FileScope};
pub(crate) use claims::{FinishedFile, InputSet, find_in};
pub(crate) use machine::{ANCHOR, DurableState, Suspended};
pub(crate) use origin::{Ancestor, Birth, Code, Origin};
pub(crate) use rerun::Alone;
use std::any::TypeId;
use std::sync::Arc;
pub(crate) use subnet_outline::SubnetOutline;
pub(crate) use variables::SavedVariable;
pub use variables::{Outline, Variables};

/// What a `#[durable]` process carries from its definition until it is spawned. It then becomes an
/// [`Origin`].
pub(crate) struct Durability<Codecs: ?Sized = [&'static Codec]> {
    pub(crate) outline: &'static Outline,
    /// Its code, which differs for each instance of a generic process.
    code: TypeId,
    /// The rebuilt parameters that its parent passed straight on to it. Each is a place among its
    /// own arguments, and an index among the parent's rebuilt parameters.
    pub(crate) passed_on: &'static [(usize, usize)],
    /// The name of a closure in the function that made it.
    pub(crate) maker: &'static str,
    /// `None` until it is spawned.
    pub(crate) origin: Option<Arc<Origin>>,
    pub(crate) external: Option<Arc<dyn External>>,
    /// One for each channel parameter, for its origin to copy.
    codecs: Codecs,
}

/// The source or sink of a blocking process, which is saved as its position.
pub(crate) trait External: Send + Sync {
    fn is_sink(&self) -> bool;
    /// A fingerprint of what it was made from.
    fn argument(&self) -> u64;
    /// Tells it of its network, before that starts it or gives it a position.
    fn enter(&self, scope: FileScope);
    /// Only the process's own thread calls this, between two tokens.
    fn save(&self) -> SavedEnd;
    /// For another thread. If this is a source that is waiting in a read, calls `record` with the
    /// number of tokens that it has sent in this run. It sends no more until that has returned.
    fn save_if_waiting(&self, record: &mut dyn FnMut(u64, SavedEnd));
    fn load(&self, variables: &[SavedVariable]) -> Result<(), String>;
    /// Drops the source or the sink, and lists the files that it has finished with, if it knows
    /// them.
    fn close(&self) -> Vec<FinishedFile>;
}

/// The position of a source or a sink, or why that cannot be saved. The reason is worded to follow
/// the name of the process.
pub(crate) type SavedEnd = Result<Vec<SavedVariable>, String>;

impl Wiring {
    /// A plain process that can be saved. `variables` shows each slot to a visitor.
    pub(crate) fn durable<S, F, V, const PORTS: usize, const HAS_ANCHORS: bool>(
        self,
        (outline, codecs): (&'static Outline, [&'static Codec; PORTS]),
        slots: S,
        step: F,
        variables: V,
        is_pure: bool,
    ) -> Process
    where
        S: Clone + Send + Sync + 'static,
        F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
        V: Fn(&mut S, &mut Variables<'_>) + Copy + Send + Sync + 'static,
    {
        let state = machine::DurableMachine::<_, _, _, HAS_ANCHORS> {
            slots,
            step,
            variables,
            start: Cells::default(),
        };
        let process = self.finish(Mode::pure_if(is_pure), Machine::Plain(PlainBox::new(state)));
        process.with_durability::<V, PORTS>(outline, codecs, None)
    }
}

impl Process {
    /// Makes a blocking process with one port durable.
    #[track_caller]
    pub(crate) fn with_external(mut self, codec: &'static Codec, it: Arc<dyn External>) -> Self {
        self.place = Some(std::panic::Location::caller());
        self.with_durability::<(), 1>(&Outline::EXTERNAL, [codec], Some(it))
    }

    fn with_durability<Closure: 'static, const PORTS: usize>(
        mut self,
        outline: &'static Outline,
        codecs: [&'static Codec; PORTS],
        external: Option<Arc<dyn External>>,
    ) -> Self {
        let (code, maker) = (TypeId::of::<Closure>(), std::any::type_name::<Closure>());
        let it =
            Durability { outline, codecs, code, maker, passed_on: &[], origin: None, external };
        self.durability = Some(unsize_box!(PoolBox::new_in(it, Pool)));
        self
    }

    /// The codec of each port, once it has an origin.
    pub(crate) fn codecs(&self) -> impl Iterator<Item = Option<&'static Codec>> {
        let codecs = self.durability.as_ref().and_then(|it| Some(&it.origin.as_ref()?.codecs));
        self.ports.iter().map(move |port| Some(codecs?[usize::from(port.binding.parameter)]))
    }

    /// A copy of the state in which a durable plain process starts.
    pub(crate) fn copy_state(&self) -> Option<Suspended> {
        let Machine::Plain(state) = &self.machine else { return None };
        self.durability.as_ref().and_then(|_| Suspended::new(state.fork(), 0))
    }

    /// Another process of the same definition, with this machine and these ports.
    pub(crate) fn twin(&self, machine: Machine, ports: PoolVec<Wired>) -> Process {
        let durability = self.durability.as_deref().map(|it| -> PoolBox<Durability> {
            let Durability { outline, code, passed_on, maker, .. } = *it;
            let (origin, external, codecs) =
                (it.origin.clone(), it.external.clone(), [] as [&Codec; 0]);
            let it = Durability { outline, code, passed_on, maker, origin, external, codecs };
            unsize_box!(PoolBox::new_in(it, Pool))
        });
        Process { machine, ports, durability, ..*self }
    }
}
