//! The workloads whose peers are batched by hand, while kpn's processes move one token a statement.
//!
//! Each is a source, some stages and a sink. The sink adds up a digest of every token.

pub mod fan_out;
pub mod fir;
pub mod heap_tokens;
mod small_capacity;
pub mod stages;
mod threads;

use super::kpn::{self, LOCK_FREE};
use super::target::{Pick, Target};
use super::{Contender, Job, Role, Sample, Workload, cores, timed};
use kpn_runtime::{Process, Runtime, Sender};
use std::ops::Range;

const SLICES: &str = "slices";

/// The limit's batches fit the first-level cache.
const SLICE_BYTES: usize = 16 << 10;

pub fn workloads() -> Vec<Workload> {
    let mut workloads = Vec::from(stages::workloads());
    workloads.extend([
        small_capacity::floats(),
        small_capacity::complex(),
        fan_out::workload(),
        fir::workload::<1, 4>(),
        fir::workload::<4, 1>(),
        heap_tokens::frames(),
        heap_tokens::strings(),
    ]);
    workloads
}

/// The two ends of a workload.
pub trait Ends: 'static {
    type Token: Clone + Send + 'static;

    const NAME: &'static str;
    /// The number of tokens that the source sends.
    const TOKENS: i32;
    /// What one token weighs in a batch, with the memory that it owns.
    const TOKEN_BYTES: usize = size_of::<Self::Token>();

    fn token(number: i32) -> Self::Token;
    fn digest(token: &Self::Token) -> u32;

    /// What the sink must arrive at.
    fn job() -> Job;

    /// The numbers of the source's tokens, in batches of about `bytes`.
    fn batches(bytes: usize) -> impl Iterator<Item = Range<i32>> + Send {
        let length = (bytes / Self::TOKEN_BYTES).max(1);
        let batch = move |start| start..Self::TOKENS.min(start + length as i32);
        (0..Self::TOKENS).step_by(length).map(batch)
    }

    fn fill(batch: &mut Vec<Self::Token>, numbers: Range<i32>) {
        batch.clear();
        batch.extend(numbers.map(Self::token));
    }

    fn add_up(sum: u32, batch: &[Self::Token]) -> u32 {
        batch.iter().map(Self::digest).fold(sum, u32::wrapping_add)
    }
}

/// A workload whose stages stand in one line.
pub trait Chain: Ends {
    const STAGES: usize;

    /// A stage that turns each batch into the next stage's, in place if it can.
    fn stage(index: usize) -> impl FnMut(&mut Vec<Self::Token>) + Send + 'static;
}

/// The job of `E`, if its sink must arrive at `sum`.
fn job<E: Ends>(sum: u32) -> Job {
    Job { size: E::TOKENS.into(), units: E::TOKENS.into(), expected: sum.into() }
}

/// One thread, and one pass over a batch for each stage.
fn over_slices<C: Chain>() -> u32 {
    let mut stages: Vec<_> = (0..C::STAGES).map(C::stage).collect();
    let mut batch = Vec::new();
    C::batches(SLICE_BYTES).fold(0, |sum, numbers| {
        C::fill(&mut batch, numbers);
        stages.iter_mut().for_each(|stage| stage(&mut batch));
        let sum = C::add_up(sum, &batch);
        batch.clear();
        sum
    })
}

/// Times `run`, which returns the sink's sum, and checks that.
pub fn measure<E: Ends>(run: impl FnOnce() -> u32) -> Sample {
    E::job().check(timed(|| run().into()))
}

fn on_kpn<E: Ends>(
    network: fn(i32, Sender<i64>) -> Process,
) -> impl Fn(&Runtime) -> Sample + Copy + 'static {
    move |runtime| kpn::measure(runtime, E::job(), |_, total| network(E::TOKENS, total))
}

/// Threads with `Vec` batches on one core and on two, and the limit.
fn by_hand<E: Ends>(on_threads: fn() -> u32, over_slices: fn() -> u32) -> [Contender; 3] {
    let peer = |cores| {
        let run = move || cores::confined(cores, || measure::<E>(on_threads));
        Contender::new(Role::Peer, threads::NAME, cores, run)
    };
    [peer(1), peer(2), Contender::new(Role::Limit, SLICES, 1, move || measure::<E>(over_slices))]
}

fn chain_by_hand<C: Chain>() -> [Contender; 3] {
    by_hand::<C>(threads::chain::<C>, over_slices::<C>)
}

/// `ours` costs at most `times` as much as the best peer that keeps the stream's order.
fn against_peers(ours: Pick, times: f64) -> Vec<Target> {
    vec![Target::cost("time over the best peer in order", ours, Pick::FastestInOrder, times)]
}

const DEFAULT: Pick = Pick::One(LOCK_FREE, 2);
