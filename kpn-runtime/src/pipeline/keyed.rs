//! `fold_by_key`: a process that deals the items out by their keys, shards that hold the states, and
//! one that puts them in the order of their keys' first items at the end.

use super::link::{Inlet, ItemStream, LinkState, Outlet};
use super::plan::{Draft, END, Plan};
use super::policy::{BatchSizer, KEY_GROUPS, SHARDS_PER_WORKER};
use super::scope::{Batch, BatchKey};
use super::status::RunStatus;
use super::step::{Fault, POINT, StepName, step};
use crate::inspect::ItemCounts;
use crate::process::{In, Ins, Outs};
use crate::sync::clock;
use crate::{Error, channel};
use foldhash::fast::RandomState;
use hashbrown::HashMap;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::vec::IntoIter;

/// One shard's share of a batch, which has that many items before it in the stream.
struct Share<K, T> {
    before: u64,
    /// Each item with its place in the batch, and its key.
    items: Vec<(u32, K, T)>,
}

/// A shard's states, or its first failure; each with the number of the item that it began with.
type States<K, S> = Result<Vec<(u64, K, S)>, (u64, Error)>;

pub(super) fn add<'env, T, K, S>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: ItemStream<T>,
    key_of: impl FnMut(&T) -> K + Send + 'env,
    fold: Fold<impl Fn() -> S + Send + Sync + 'env, impl Fn(&mut S, T) + Send + Sync + 'env>,
) -> ItemStream<(K, S)>
where
    T: Send + 'env,
    K: Hash + Eq + Send + 'env,
    S: Send + 'env,
{
    let (count, fold) = (SHARDS_PER_WORKER * plan.workers(), Arc::new(plan.status.own(fold)));
    let (shares_key, states_key) = (plan.scope.key(), plan.scope.key());
    let (share_senders, shares): (Vec<_>, Vec<_>) = (0..count).map(|_| plan.channel()).unzip();
    let (state_senders, states): (Vec<_>, Vec<_>) = (0..count).map(|_| channel(1)).unzip();
    let (failure, link, wanted) = (channel(1), input.state.clone(), Arc::new(AtomicUsize::new(1)));

    let mut draft = Draft::new(name.with(step!("split")));
    let mut key_of = plan.status.own(key_of);
    let mut dealer = Dealer {
        name,
        inlet: draft.inlet(input),
        shards: draft.wiring.outputs(share_senders),
        key: shares_key.clone(),
        wanted: wanted.clone(),
        counts: draft.counts.clone(),
        is_synchronous: plan.in_flight.is_some(),
    };
    let (port, status) = (draft.wiring.output(failure.0), plan.status.clone());
    plan.add(draft, async move {
        if let Err(error) = dealer.run(&mut *key_of).await {
            status.record(Err(error.clone()));
            port.send(error).wait(POINT).await;
        }
        END
    });

    for (shares, states) in shares.into_iter().zip(state_senders) {
        let mut draft = Draft::new(name);
        let shard = Shard {
            shares: draft.wiring.input(shares),
            key: shares_key.clone(),
            link: link.clone(),
            wanted: wanted.clone(),
            counts: draft.counts.clone(),
            status: plan.status.clone(),
        };
        let (port, key, fold) = (draft.wiring.output(states), states_key.clone(), fold.clone());
        plan.add(draft, async move {
            let states = shard.run(name, &fold).await;
            port.send(key.pack(states)).wait(POINT).await;
            END
        });
    }

    let mut draft = Draft::new(name.with(step!("merge")));
    let (failure, states) = (draft.wiring.input(failure.1), draft.wiring.inputs(states));
    let (outlet, stream) = plan.outlet(&mut draft);
    plan.add(draft, async move {
        if let Err(error) = merge(failure, states, states_key, &outlet).await {
            outlet.fail(error).await;
        }
        END
    });
    stream
}

/// The user's `init` and `f`.
pub(super) struct Fold<I, F>(pub(super) I, pub(super) F);

struct Dealer<K, T> {
    name: StepName,
    inlet: Inlet<T>,
    shards: Outs<Batch>,
    key: BatchKey<Share<K, T>>,
    /// The size of batch that a shard has last asked for.
    wanted: Arc<AtomicUsize>,
    counts: Arc<ItemCounts>,
    /// Whether the shards must have taken one batch before the next is dealt.
    is_synchronous: bool,
}

impl<K: Hash + Send, T: Send> Dealer<K, T> {
    async fn run(&mut self, key_of: &mut impl FnMut(&T) -> K) -> Result<(), Error> {
        let (width, mut before) = (self.shards.len(), 0);
        let mut router =
            Router { hasher: RandomState::default(), shards: Box::new([UNSEEN; _]), seen: 0 };
        while let Some(items) = self.inlet.next().await? {
            let (started, length, mut dealt) = (clock::now(), items.len(), 0);
            let expected = length / width + length / (4 * width);
            let mut shares = Vec::from_iter((0..width).map(|_| Vec::with_capacity(expected)));
            let mut items = items.into_iter();
            let outcome = Fault::catch(|| {
                router.deal(&mut items, key_of, &mut shares, &mut dealt);
                Ok(())
            });
            self.inlet.resize(length, length, clock::now() - started, self.wanted.load(Relaxed));
            self.counts.add(0, dealt as usize);
            for (shard, items) in shares.into_iter().enumerate().filter(|it| !it.1.is_empty()) {
                self.shards
                    .at(shard)
                    .send(self.key.pack(Share { before, items }))
                    .wait(POINT)
                    .await;
            }
            for shard in (0..width).filter(|_| self.is_synchronous) {
                let nothing = self.key.pack(Share { before, items: Vec::new() });
                self.shards.at(shard).send(nothing).wait(POINT).await;
            }
            before += u64::from(dealt);
            outcome.map_err(|fault| self.name.error(before + 1, fault))?;
        }
        Ok(())
    }
}

const UNSEEN: u16 = u16::MAX;

/// Gives each group of hashes a shard. They take turns, so that even a few keys are spread evenly.
struct Router {
    hasher: RandomState,
    shards: Box<[u16; KEY_GROUPS]>,
    seen: usize,
}

impl Router {
    #[inline(never)]
    fn deal<K: Hash, T>(
        &mut self,
        items: &mut IntoIter<T>,
        key_of: &mut impl FnMut(&T) -> K,
        shares: &mut [Vec<(u32, K, T)>],
        dealt: &mut u32,
    ) {
        for item in items {
            let key = key_of(&item);
            let shard = &mut self.shards[(self.hasher.hash_one(&key) >> 32) as usize % KEY_GROUPS];
            if *shard == UNSEEN {
                *shard = (self.seen % shares.len()) as u16;
                self.seen += 1;
            }
            shares[usize::from(*shard)].push((*dealt, key, item));
            *dealt += 1;
        }
    }
}

struct Shard<K, T> {
    shares: In<Batch>,
    key: BatchKey<Share<K, T>>,
    /// The link into the step, which a shard closes when it fails.
    link: Arc<LinkState>,
    wanted: Arc<AtomicUsize>,
    counts: Arc<ItemCounts>,
    status: Arc<RunStatus>,
}

impl<K: Hash + Eq + Send, T: Send> Shard<K, T> {
    async fn run<S>(
        self,
        name: StepName,
        fold: &Fold<impl Fn() -> S, impl Fn(&mut S, T)>,
    ) -> States<K, S> {
        let (mut states, mut sizer) = (HashMap::default(), BatchSizer::default());
        while let Some(share) = self.shares.recv(POINT).await {
            let (Share { before, items }, started) = (self.key.open(share), clock::now());
            let (length, mut items, mut current) = (items.len(), items.into_iter(), 0);
            let outcome = Fault::catch(|| {
                fold.all(&mut states, before, &mut items, &mut current, &self.status);
                Ok(())
            });
            self.counts.add(length - items.len(), 0);
            if let Err(fault) = outcome {
                let error = name.error(current, fault);
                self.status.record(Err(error.clone()));
                self.link.close();
                return Err((current, error));
            }
            if length > 0 {
                self.wanted.store(sizer.size(length, 0, clock::now() - started, 1).max(1), Relaxed);
            }
        }
        self.counts.add(0, states.len());
        let mut states =
            Vec::from_iter(states.into_iter().map(|(key, (first, it))| (first, key, it)));
        states.sort_unstable_by_key(|&(first, ..)| first);
        Ok(states)
    }
}

impl<I, F> Fold<I, F> {
    /// `current` is the number of the item in hand.
    #[inline(never)]
    fn all<K: Hash + Eq, S, T>(
        &self,
        states: &mut HashMap<K, (u64, S), RandomState>,
        before: u64,
        items: &mut IntoIter<(u32, K, T)>,
        current: &mut u64,
        status: &RunStatus,
    ) where
        I: Fn() -> S,
        F: Fn(&mut S, T),
    {
        let Fold(init, f) = self;
        for (place, key, item) in items.take_while(|_| !status.is_stopped()) {
            *current = before + u64::from(place) + 1;
            f(&mut states.entry(key).or_insert_with(|| (*current, init())).1, item);
        }
    }
}

/// The shards have had every item before the dealer's failure, so any of theirs comes first.
async fn merge<K: Send, S: Send>(
    dealer: In<Error>,
    shards: Ins<Batch>,
    key: BatchKey<States<K, S>>,
    outlet: &Outlet<(K, S)>,
) -> Result<(), Error> {
    let (mut states, mut faults) = (Vec::new(), Vec::new());
    for shard in 0..shards.len() {
        let Some(batch) = shards.at(shard).recv(POINT).await else { return Ok(()) };
        match key.open(batch) {
            Ok(own) => states.extend(own),
            Err(fault) => faults.push(fault),
        }
    }
    if let Some((_, error)) = faults.into_iter().min_by_key(|&(item, _)| item) {
        return Err(error);
    } else if let Some(error) = dealer.recv(POINT).await {
        return Err(error);
    }
    // This sort merges the runs that it finds.
    states.sort_by_key(|&(first, ..)| first);
    let mut pairs = states.into_iter().map(|(_, key, state)| (key, state));
    while pairs.len() > 0 {
        let items = Vec::from_iter(pairs.by_ref().take(outlet.state.size()));
        outlet.counts.add(items.len(), 0);
        outlet.send(items).await;
    }
    Ok(())
}
