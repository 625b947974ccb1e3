//! `fold_by_key`: a process that numbers the keys, shards that hold their states, and one that pairs
//! keys and states at the end.
//!
//! Keys are numbered as they first appear, and dealt to the shards in turn. So the shards get even
//! shares whatever the hashes are, and find a state by its index.

use super::link::{Inlet, ItemStream, LinkState, Outlet};
use super::plan::{Draft, END, Plan, StopFlag};
use super::policy::{BatchSizer, SHARDS_PER_WORKER};
use super::scope::{Batch, BatchKey};
use super::step::{Fault, POINT, StepName, step};
use crate::inspect::ItemCounts;
use crate::process::{In, Ins, Outs};
use crate::sync::clock;
use crate::{Error, channel};
use std::hash::Hash;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// One shard's share of a batch, which has that many items before it in the stream.
struct Share<T> {
    before: u64,
    /// Each item with its place in the batch, and the index of its state in the shard.
    items: Vec<(u32, u32, T)>,
}

/// A shard's states, or its first failure with the number of that item.
type States<S> = Result<Vec<S>, (u64, Fault)>;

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
    let (count, fold) = (SHARDS_PER_WORKER * plan.workers(), Arc::new(fold));
    let (shares_key, states_key, keys_key) = (plan.scope.key(), plan.scope.key(), plan.scope.key());
    let (share_senders, shares): (Vec<_>, Vec<_>) = (0..count).map(|_| plan.channel()).unzip();
    let (state_senders, states): (Vec<_>, Vec<_>) = (0..count).map(|_| channel(1)).unzip();
    let (keys, link, wanted) = (channel(1), input.state.clone(), Arc::new(AtomicUsize::new(1)));

    let mut draft = Draft::new(name.with(step!("split")));
    let dealer = Dealer {
        name,
        inlet: draft.inlet(input),
        shards: draft.wiring.outputs(share_senders),
        key: shares_key.clone(),
        wanted: wanted.clone(),
        counts: draft.counts.clone(),
    };
    let (port, key) = (draft.wiring.output(keys.0), keys_key.clone());
    plan.add(draft, async move {
        let keys = dealer.run(key_of).await;
        port.send(key.pack(keys)).wait(POINT).await;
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
            stop: plan.stop.clone(),
        };
        let (port, key, fold) = (draft.wiring.output(states), states_key.clone(), fold.clone());
        plan.add(draft, async move {
            let states = shard.run(&fold).await;
            port.send(key.pack(states)).wait(POINT).await;
            END
        });
    }

    let mut draft = Draft::new(name.with(step!("merge")));
    let (keys, states) = (draft.wiring.input(keys.1), draft.wiring.inputs(states));
    let (outlet, stream) = plan.outlet(&mut draft);
    plan.add(draft, async move {
        if let Err(error) = pair(name, (keys, keys_key), (states, states_key), &outlet).await {
            outlet.fail(error).await;
        }
        END
    });
    stream
}

/// The user's `init` and `f`.
pub(super) struct Fold<I, F>(pub(super) I, pub(super) F);

struct Dealer<T> {
    name: StepName,
    inlet: Inlet<T>,
    shards: Outs<Batch>,
    key: BatchKey<Share<T>>,
    /// The size of batch that a shard has last asked for.
    wanted: Arc<AtomicUsize>,
    counts: Arc<ItemCounts>,
}

impl<T: Send> Dealer<T> {
    /// Returns the keys in the order of their first appearance.
    async fn run<K: Hash + Eq>(mut self, mut key_of: impl FnMut(&T) -> K) -> Result<Vec<K>, Error> {
        let width = self.shards.len();
        // For each key, the index of its state and its shard. They sort as the keys appeared.
        let mut places =
            hashbrown::HashMap::<K, (u32, u32), foldhash::fast::RandomState>::default();
        let mut before = 0;
        while let Some(items) = self.inlet.next().await? {
            let (started, length, mut dealt) = (clock::now(), items.len(), 0);
            let expected = length / width + length / (4 * width);
            let mut shares = Vec::from_iter((0..width).map(|_| Vec::with_capacity(expected)));
            let mut items = items.into_iter();
            let outcome = Fault::catch(|| {
                for item in items.by_ref() {
                    let next = places.len();
                    let (index, shard) = *places.entry(key_of(&item)).or_insert_with(|| {
                        (u32::try_from(next / width).expect("too many keys"), (next % width) as u32)
                    });
                    shares[shard as usize].push((dealt, index, item));
                    dealt += 1;
                }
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
            before += u64::from(dealt);
            outcome.map_err(|fault| self.name.error(before + 1, fault))?;
        }
        let mut keys = Vec::from_iter(places);
        keys.sort_unstable_by_key(|&(_, place)| place);
        Ok(keys.into_iter().map(|(key, _)| key).collect())
    }
}

struct Shard<T> {
    shares: In<Batch>,
    key: BatchKey<Share<T>>,
    /// The link into the step, which a shard closes when it fails.
    link: Arc<LinkState>,
    wanted: Arc<AtomicUsize>,
    counts: Arc<ItemCounts>,
    stop: StopFlag,
}

impl<T: Send> Shard<T> {
    async fn run<S>(self, Fold(init, f): &Fold<impl Fn() -> S, impl Fn(&mut S, T)>) -> States<S> {
        let (mut states, mut sizer) = (Vec::new(), BatchSizer::default());
        while let Some(share) = self.shares.recv(POINT).await {
            let (Share { before, items }, started) = (self.key.open(share), clock::now());
            let (length, mut items, mut current) = (items.len(), items.into_iter(), 0);
            let outcome = Fault::catch(|| {
                for (place, index, item) in items.by_ref().take_while(|_| !self.stop.is_raised()) {
                    current = place;
                    if index as usize == states.len() {
                        states.push(init());
                    }
                    f(&mut states[index as usize], item);
                }
                Ok(())
            });
            self.counts.add(length - items.len(), 0);
            if let Err(fault) = outcome {
                self.link.close();
                return Err((before + u64::from(current) + 1, fault));
            }
            self.wanted.store(sizer.size(length, 0, clock::now() - started, 1).max(1), Relaxed);
        }
        self.counts.add(0, states.len());
        Ok(states)
    }
}

/// The shards have had every item before the dealer's failure, so any of theirs comes first.
async fn pair<K: Send, S: Send>(
    name: StepName,
    (keys, keys_key): (In<Batch>, BatchKey<Result<Vec<K>, Error>>),
    (shards, states_key): (Ins<Batch>, BatchKey<States<S>>),
    outlet: &Outlet<(K, S)>,
) -> Result<(), Error> {
    let (mut states, mut faults) = (Vec::new(), Vec::new());
    for shard in 0..shards.len() {
        let Some(batch) = shards.at(shard).recv(POINT).await else { return Ok(()) };
        match states_key.open(batch) {
            Ok(own) => states.push(own.into_iter()),
            Err(fault) => faults.push(fault),
        }
    }
    if let Some((item, fault)) = faults.into_iter().min_by_key(|&(item, _)| item) {
        return Err(name.error(item, fault));
    }
    let Some(keys) = keys.recv(POINT).await else { return Ok(()) };
    let turns = keys_key.open(keys)?.into_iter().zip((0..states.len()).cycle());
    let mut pairs = turns.map_while(|(key, shard)| Some((key, states[shard].next()?)));
    loop {
        let items = Vec::from_iter(pairs.by_ref().take(outlet.state.size()));
        if items.is_empty() {
            return Ok(());
        }
        outlet.counts.add(items.len(), 0);
        outlet.send(items).await;
    }
}
