//! A process that has its arguments and has not started.
//!
//! The function that the macro generates for a process makes a `Wiring`, adds each channel
//! parameter to it, and finishes it with the machine. That gives a `Process`, for the user to spawn
//! or for a `reconfigure` block to add to its `Subnet`.

use super::machine::{self, Machine};
use super::thread_bound::ThreadBound;
use super::{Cells, Io, Step, avx2};
use crate::channel::{Channel, Kind, Side};
use crate::error::Failure;
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::replay::hooks::Comparison;
use crate::snapshot::hooks::DefinitionPart;
use std::fmt;
use std::panic::Location;

/// What the macro knows about a process.
#[derive(Debug)]
pub struct Info {
    /// The process's name.
    pub name: &'static str,
    /// The file that defines it.
    pub file: &'static str,
    /// The line of its name.
    pub line: u32,
    /// Whether it is marked `#[drain]`.
    pub drain: bool,
    /// Whether it is marked `#[pure]`.
    pub pure: bool,
    /// Whether it is marked `#[durable]`.
    pub durable: bool,
    /// Whether its author has chosen its kind, or marked it `#[batched]`.
    pub marked: bool,
    /// Whether it has a `select`.
    pub selects: bool,
    /// Whether its body has a `reconfigure`.
    pub reconfigures: bool,
    /// The names of its channel parameters.
    pub ports: &'static [&'static str],
    /// The line of each suspension point.
    pub points: &'static [u32],
    /// The path of the module that defines it.
    pub module: &'static str,
}

/// Where the user called a library process.
pub(crate) type Place = &'static Location<'static>;

impl Info {
    /// Whether this crate defines it. If so, it and any function that wraps it must be
    /// `#[track_caller]`, or its place must be set afterwards.
    pub(crate) fn is_library(&self) -> bool {
        self.module.starts_with(concat!(env!("CARGO_CRATE_NAME"), "::"))
    }

    /// The file and line of the call if there is one, and otherwise those of the definition.
    pub(crate) fn source_line(&self, place: Option<Place>) -> (&'static str, u32) {
        place.map_or((self.file, self.line), |place| (place.file(), place.line()))
    }
}

/// How a process is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// It may be replayed.
    Pure,
    /// It runs once, on the workers.
    Exclusive,
    /// It runs once, on a thread of its own.
    Blocking,
}

impl Mode {
    pub(crate) fn pure_if(is_pure: bool) -> Mode {
        if is_pure { Mode::Pure } else { Mode::Exclusive }
    }
}

/// An end that is closed if it is dropped before a process has started with it.
pub(crate) struct OwnedEnd {
    pub(crate) channel: PoolArc<Channel>,
    pub(crate) side: Side,
    pub(crate) position: u64,
    /// Whether a process has started with it.
    pub(crate) is_given_up: bool,
}

impl Drop for OwnedEnd {
    fn drop(&mut self) {
        // This calls up the layers, and cannot be helped: a running process holds the definitions of
        // its children, whose ends must wake running processes when they are dropped.
        if !self.is_given_up {
            crate::network::close_end(&self.channel, self.side);
        }
    }
}

/// Where a new process gets one end of a channel from.
pub(crate) enum PortSource {
    /// An end that the host has passed, or that a `reconfigure` block has declared.
    Owned(OwnedEnd),
    /// A port of the process that is reconfiguring, which stays with it until its step is over.
    Inherited { port: u32, side: Side, kind: &'static Kind },
}

/// Which of a process's parameters a port is.
#[derive(Clone, Copy)]
#[repr(Rust, packed(2))]
pub(crate) struct Binding {
    pub(crate) parameter: u16,
    /// `u32::MAX` outside a bundle.
    lane: u32,
}

impl Binding {
    /// The port's name in messages, such as `u` or `us[3]`.
    pub(crate) fn name(self, info: &Info) -> String {
        let name = info.ports.get(usize::from(self.parameter)).copied().unwrap_or("?");
        // The library's forms for two lanes spell `vs[1]` as a parameter `vs_1`.
        if let Some((bundle, lane)) = name.split_once('_')
            && info.is_library()
            && matches!(lane, "0" | "1")
        {
            return format!("{bundle}[{lane}]");
        }
        let lane = self.lane;
        if lane == u32::MAX { name.to_owned() } else { format!("{name}[{lane}]") }
    }
}

/// One port of a process that has not started.
pub(crate) struct Wired {
    pub(crate) source: PortSource,
    pub(crate) binding: Binding,
    /// For an input that is read by cloning: [`Channel::allow_cloning`] at the token's type.
    pub(crate) allow_cloning: Option<fn(&Channel)>,
    /// How to compare its tokens after a takeover, if their type is known to have `Hash`.
    pub(crate) comparison: Option<&'static Comparison>,
}

/// A process with its arguments, ready for [`Runtime::spawn`](crate::Runtime::spawn).
///
/// [`kahn!`](crate::kahn) defines a function that returns one for each `process`. Dropping it
/// closes its channels.
#[must_use = "a process does nothing until it is spawned"]
pub struct Process {
    pub(crate) info: &'static Info,
    /// `None` for a process that the user defined.
    pub(crate) place: Option<Place>,
    pub(crate) mode: Mode,
    /// Whether a blocking process is a pipeline's. It may then run on a thread that another has
    /// finished with, and is stopped like any other process when nobody reads it.
    pub(crate) is_pipeline_step: bool,
    pub(crate) machine: Machine,
    pub(crate) ports: PoolVec<Wired>,
    /// What a snapshot needs to know of it.
    pub(crate) durability: DefinitionPart,
}

impl fmt::Debug for Process {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Process").field("name", &self.info.name).finish_non_exhaustive()
    }
}

/// Gathers a process's channel parameters.
pub struct Wiring {
    info: &'static Info,
    place: Option<Place>,
    ports: PoolVec<Wired>,
    /// How many have been added. A bundle is one parameter with many ports.
    parameters: u16,
}

impl Wiring {
    /// Starts with no parameters.
    #[track_caller]
    pub fn new(info: &'static Info) -> Self {
        let place = info.is_library().then_some(Location::caller());
        let ports = PoolVec::with_capacity_in(info.ports.len(), Pool);
        Wiring { info, place, ports, parameters: 0 }
    }

    /// Adds one parameter, and returns its first port and its number of ports.
    pub(crate) fn parameter(
        &mut self,
        sources: &mut dyn Iterator<Item = PortSource>,
        is_bundle: bool,
        allow_cloning: Option<fn(&Channel)>,
    ) -> (u32, u32) {
        let count =
            |ports: &[Wired]| u32::try_from(ports.len()).expect("a process has too many channels");
        let (first, parameter) = (count(&self.ports), self.parameters);
        self.ports.extend(sources.zip(0..).map(|(source, lane)| {
            let binding = Binding { parameter, lane: if is_bundle { lane } else { u32::MAX } };
            Wired { source, binding, allow_cloning, comparison: None }
        }));
        self.parameters = parameter.saturating_add(1);
        (first, count(&self.ports) - first)
    }

    /// Says how to compare the tokens of the parameter that was added last.
    pub fn compare_by(&mut self, comparison: Option<&'static Comparison>) {
        let is_last = |port: &&mut Wired| port.binding.parameter == self.parameters - 1;
        for port in self.ports.iter_mut().rev().take_while(is_last) {
            port.comparison = comparison;
        }
    }

    pub(crate) fn finish(self, mode: Mode, machine: Machine) -> Process {
        Process {
            info: self.info,
            place: self.place,
            mode,
            is_pipeline_step: false,
            machine,
            ports: self.ports,
            durability: Default::default(),
        }
    }

    /// A process that can be cloned between steps, and is replayed if it `is_pure`.
    pub fn plain<S, F>(self, slots: S, step: F, is_pure: bool) -> Process
    where
        S: Clone + Send + Sync + 'static,
        F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Copy + Send + Sync + 'static,
    {
        self.finish(Mode::pure_if(is_pure), Machine::Plain(machine::plain(slots, step)))
    }

    /// The same for a state that cannot be cloned, and so runs once.
    pub(crate) fn unclonable<S, F>(self, slots: S, step: F) -> Process
    where
        S: Send + 'static,
        F: Fn(&mut Cells, &mut S, Io<'_>) -> Result<Step, Failure> + Send + Sync + 'static,
    {
        self.finish(Mode::Exclusive, Machine::Plain(machine::unclonable(slots, step)))
    }

    /// A process that runs once, on the workers. When a variable is refused, rustc quotes the line
    /// of the bound, so the comment on that line is the user's help.
    pub fn exclusive<B>(self, body: B) -> Process
    where
        B: Future<Output = Result<Step, Failure>> + 'static,
        B: Send, // Put the variable in a block with no channel statement, or use `#[blocking]`.
    {
        self.finish(Mode::Exclusive, Machine::future(body))
    }

    /// As `exclusive`, for a body whose runs may be vectorised.
    pub fn exclusive_with_runs<B>(self, body: B) -> Process
    where
        B: Future<Output = Result<Step, Failure>> + 'static,
        B: Send, // Put the variable in a block with no channel statement, or use `#[blocking]`.
    {
        self.exclusive(avx2::Polled(body))
    }

    /// A process that runs once, on a thread of its own. That thread calls `make` for the body,
    /// which therefore need not be `Send`.
    pub fn blocking<B>(self, make: impl FnOnce() -> B + Send + 'static) -> Process
    where
        B: Future<Output = Result<Step, Failure>> + 'static,
    {
        self.finish(Mode::Blocking, Machine::future(ThreadBound::new(make)))
    }
}
