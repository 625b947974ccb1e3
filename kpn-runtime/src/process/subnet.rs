//! What a `reconfigure` block builds: the channels and the processes that are to replace its own.
//!
//! The block runs inside a step, and only fills a `Subnet`, which the step returns. No other thread
//! sees any of it until the worker has committed the process's exit (`network/exit.rs`). So a block
//! may fail half way, or run again after a takeover, and leave no trace.

use super::indices::always_copy;
use super::{Integer, OwnedEnd, Process, Refusal, Wired};
use crate::channel::{Channel, Kind, Side, Site};
use crate::error::Failure;
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::replay::hooks::Comparison;
use crate::snapshot::hooks::SubnetPart;
use std::marker::PhantomData;

/// Tells a `reconfigure` block how much memory its network has left.
pub trait Allowance {
    /// In bytes.
    fn bytes(this: &Self) -> usize;
}

/// A channel that a `reconfigure` block declared.
pub struct Declared<T>(usize, PhantomData<fn(T) -> T>);

/// A bundle that a `reconfigure` block declared.
pub struct Bundle<T>(usize, usize, PhantomData<fn(T) -> T>);

always_copy!(Declared, Bundle);

impl<T> Bundle<T> {
    /// The number of channels.
    pub fn len(self) -> usize {
        self.1
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.1 == 0
    }

    /// One channel.
    pub fn lane(self, lane: impl Integer) -> Result<Declared<T>, Failure> {
        Ok(Declared(self.0 + Refusal::check_lane(lane, self.1)?, PhantomData))
    }

    /// The slice `start..end`, or `start..=end` if it `is_closed`.
    pub fn lanes(
        self,
        start: impl Integer,
        end: impl Integer,
        is_closed: bool,
    ) -> Result<Self, Failure> {
        let lanes = Refusal::check_lanes((start.to_i128(), end.to_i128(), is_closed), self.1)?;
        Ok(Bundle(self.0 + lanes.start, lanes.len(), PhantomData))
    }
}

struct Declaration {
    channel: PoolArc<Channel>,
    site: &'static Site,
    /// For each `Side`, whether that end has been given to a process.
    bound: [bool; 2],
}

impl Declaration {
    fn refuse(&self, verb: &str, side: Side, fault: &str) -> Refusal {
        let end = if side == Side::Reading { "reading" } else { "writing" };
        let lane = self.channel.lane().map_or(String::new(), |lane| format!("[{lane}]"));
        let Site { name, line } = self.site;
        Refusal::wiring(format!(
            "{verb} the {end} end of channel `{name}{lane}` (line {line}) {fault}"
        ))
    }
}

/// The channels and instances that replace a process.
pub struct Subnet {
    channels: PoolVec<Declaration>,
    pub(crate) processes: PoolVec<Process>,
    /// The bytes that the block may still add; `None` once it has asked for more.
    allowance: Option<usize>,
    /// For the next declaration.
    comparison: Option<&'static Comparison>,
    /// The state from which a durable process has run the block.
    pub(crate) anchor: SubnetPart,
}

impl Subnet {
    /// An empty subnetwork.
    pub fn new(io: &impl Allowance) -> Self {
        Subnet::with_allowance(Allowance::bytes(io))
    }

    pub(crate) fn with_allowance(bytes: usize) -> Self {
        Subnet {
            channels: PoolVec::new_in(Pool),
            processes: PoolVec::new_in(Pool),
            allowance: Some(bytes),
            comparison: None,
            anchor: Default::default(),
        }
    }

    /// Takes bytes from the allowance. So a runaway block is refused while it runs, before it has
    /// used up the memory.
    fn spend(&mut self, bytes: usize) -> Result<(), Refusal> {
        self.allowance = self.allowance.and_then(|left| left.checked_sub(bytes));
        self.allowance.map(drop).ok_or_else(Refusal::too_large)
    }

    /// Adds one channel, or a bundle of `count`. Returns the index of the first.
    fn declare(
        &mut self,
        kind: &'static Kind,
        site: &'static Site,
        count: Option<i128>,
        capacity: i128,
    ) -> Result<usize, Refusal> {
        for (what, size) in [("count", count.unwrap_or(1)), ("capacity", capacity)] {
            if size < 0 {
                let Site { name, line } = site;
                return Err(Refusal::wiring(format!(
                    "gives channel `{name}` (line {line}) a negative {what}, {size}"
                )));
            }
        }
        let lanes = u32::try_from(count.unwrap_or(1)).map_err(|_| Refusal::too_large())?;
        self.spend((lanes as usize).saturating_mul(2 * size_of::<Channel>()))?;
        let capacity = u64::try_from(capacity).unwrap_or(u64::MAX);
        let (first, comparison) = (self.channels.len(), self.comparison.take());
        self.channels.extend((0..lanes).map(|lane| {
            let channel = Channel::new(kind, capacity, Some((site, count.map(|_| lane))));
            channel.learn(comparison);
            Declaration { channel, site, bound: [false; 2] }
        }));
        Ok(first)
    }

    /// Says how to compare the tokens of the channel that is declared next.
    pub fn compare_by(&mut self, comparison: Option<&'static Comparison>) -> &mut Self {
        self.comparison = comparison;
        self
    }

    /// `channel c[capacity];`
    pub fn channel<T: Send + 'static>(
        &mut self,
        site: &'static Site,
        capacity: impl Integer,
    ) -> Result<Declared<T>, Failure> {
        Ok(Declared(self.declare(Kind::of::<T>(), site, None, capacity.to_i128())?, PhantomData))
    }

    /// `channel cs[count][capacity];`
    pub fn channels<T: Send + 'static>(
        &mut self,
        site: &'static Site,
        count: impl Integer,
        capacity: impl Integer,
    ) -> Result<Bundle<T>, Failure> {
        let first =
            self.declare(Kind::of::<T>(), site, Some(count.to_i128()), capacity.to_i128())?;
        Ok(Bundle(first, self.channels.len() - first, PhantomData))
    }

    /// Takes one end of a declared channel, for a process. Each end can be taken once.
    pub(crate) fn bind<T>(
        &mut self,
        channel: Declared<T>,
        side: Side,
    ) -> Result<OwnedEnd, Refusal> {
        let declaration = &mut self.channels[channel.0];
        if declaration.bound[side as usize] {
            return Err(declaration.refuse("binds", side, "twice"));
        }
        declaration.bound[side as usize] = true;
        Ok(OwnedEnd { channel: declaration.channel.clone(), side, position: 0, is_given_up: false })
    }

    /// Adds an instance.
    pub fn add(&mut self, process: Process) {
        let ports = process.ports.len() * size_of::<Wired>();
        // If this is too much, `refusal` says so when the block next asks.
        let _ = self.spend(2 * size_of::<Process>() + process.machine.size() + ports);
        self.processes.push(process);
    }

    /// Why the block, which may be an endless loop, is to be left now.
    #[inline]
    pub fn refusal(&self) -> Option<Failure> {
        self.allowance.is_none().then(|| Refusal::too_large().into())
    }

    /// The instances, and whether every declared channel has both its ends.
    pub(crate) fn into_processes(self) -> (PoolVec<Process>, Result<(), Refusal>) {
        let mut ends = self
            .channels
            .iter()
            .flat_map(|channel| [(channel, Side::Writing), (channel, Side::Reading)]);
        let unbound = ends.find(|(channel, side)| !channel.bound[*side as usize]);
        let wiring = match unbound {
            Some((channel, side)) => Err(channel.refuse("leaves", side, "unbound")),
            None => Ok(()),
        };
        (self.processes, wiring)
    }
}
