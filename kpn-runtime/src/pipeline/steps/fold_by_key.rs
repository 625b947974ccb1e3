//! `fold_by_key`, in three stages.
//!
//! The keys are divided among *shards*, each of which owns the states of its keys. The first stage
//! deals each batch out into one share for each shard. In the second, each shard folds its shares in
//! order, beside the other shards. At the end, the third gives the states in the order of their keys'
//! first items, for which each item carries its number.

use crate::Error;
use crate::error::Failing;
use crate::memory::{Pool, PoolVec};
use crate::pipeline::batch::BatchKey;
use crate::pipeline::hooks::{Keeper, StateHolder};
use crate::pipeline::plan::Plan;
use crate::pipeline::policy::{self, KEY_GROUPS};
use crate::pipeline::stage::{Blocking, Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName, step};
use crossbeam_utils::CachePadded;
use foldhash::fast::RandomState;
use hashbrown::HashMap;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, Mutex};
use std::vec::IntoIter;

/// An item with its number, from 1, and its key.
type Keyed<K, T> = (u64, K, T);

pub(crate) fn add<'env, T, K, S>(
    plan: &mut Plan<'_, 'env>,
    name: StepName,
    input: BatchKey<T>,
    key_of: impl FnMut(&T) -> K + Send + 'env,
    init: impl Fn() -> S + Send + Sync + 'env,
    fold: impl Fn(&mut S, T) + Send + Sync + 'env,
    keeper: impl Keeper<FoldedStates<K, S>>,
) -> BatchKey<(K, S)>
where
    T: Send + 'env,
    K: Hash + Eq + Send + 'env,
    S: Send + 'env,
{
    let (dealt, output, width) = (BatchKey::new(), BatchKey::new(), policy::shards(plan.width()));
    let shards: Shards<K, S> =
        (0..width).map(|_| Mutex::new(Ok(HashMap::default())).into()).collect();
    let mut router =
        Router { hasher: RandomState::default(), shards: Box::new([UNSEEN; _]), seen: 0 };

    let mut restored = FoldedStates::none();
    keeper.restore(&mut restored);
    let mut earlier = 0;
    for (first, key, state) in restored.listed {
        earlier = first.max(earlier);
        if let Ok(states) = &mut *enter(&shards[router.shard_of(&key, width)]) {
            states.insert(key, (first, state));
        }
    }

    let dealer = Dealer { name, input, dealt, width, state: Mutex::new((key_of, router)) };
    plan.add(name.with(step!("split")), StageKind::Serial, dealt, dealer);
    let folding = ShardFolding { name, dealt, earlier, init, fold, shards: shards.clone() };
    plan.add(name, StageKind::Sharded, BatchKey::<()>::new(), folding);
    let merger = Merger { output, shards, sorted: Mutex::new(None) };
    let kind = StageKind::Expanding(Blocking::Never);
    let name = name.with(step!("merge"));
    plan.add(name, kind, output, keeper.wrap(name, merger)).sees_end = true;
    output
}

/// A shard's states, or its first failure; each with the number of the item that it began with.
type States<K, S> = Result<ShardStates<K, S>, (u64, Error)>;
type ShardStates<K, S> = HashMap<K, (u64, S), RandomState>;
type Shards<K, S> = Arc<[CachePadded<Mutex<States<K, S>>>]>;

/// All that the step holds, as a snapshot sees it.
pub(crate) struct FoldedStates<K, S> {
    pub(crate) shards: Vec<ShardStates<K, S>>,
    /// The states that are in no shard: those that are left to give, or have just been loaded.
    pub(crate) listed: IntoIter<(u64, K, S)>,
}

impl<K, S> FoldedStates<K, S> {
    pub(crate) fn none() -> Self {
        FoldedStates { shards: Vec::new(), listed: IntoIter::default() }
    }
}

struct Dealer<T, K, F> {
    name: StepName,
    input: BatchKey<T>,
    dealt: BatchKey<Keyed<K, T>>,
    width: usize,
    state: Mutex<(F, Router)>,
}

impl<'env, T: Send + 'env, K: Hash + Send + 'env, F> Operator<'env> for Dealer<T, K, F>
where
    F: FnMut(&T) -> K + Send,
{
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let (key_of, router) = &mut *enter(&self.state);
        let length = turn.input.len().min(self.dealt.pusher(&mut turn.output).room());
        // An even share and a quarter more, so that few of the vectors have to grow.
        let expected = (length + length / 4) / self.width;
        let mut shares =
            Vec::from_iter((0..self.width).map(|_| PoolVec::with_capacity_in(expected, Pool)));
        let (mut items, mut number) = (self.input.drain(&mut turn.input), turn.before);
        // The items before a panic go on, since one of them may fail too, and that would come first.
        let outcome = Fault::catch(|| {
            for _ in (0..length).take_while(|_| !interrupt.is_raised()) {
                let Some(item) = items.next() else { break };
                number += 1;
                let key = key_of(&item);
                shares[router.shard_of(&key, self.width)].push((number, key, item));
            }
            Ok(TurnEnd::Made)
        });
        turn.shares = shares.into_iter().map(|share| self.dealt.pack(share)).collect();
        outcome.map_err(|fault| Fault::Located(self.name.error(number, fault)))
    }
}

const UNSEEN: u8 = u8::MAX;

/// Gives each group of hashes a shard. Groups are dealt to the shards in turn as they first appear, so
/// that even two keys get two shards.
struct Router {
    hasher: RandomState,
    shards: Box<[u8; KEY_GROUPS]>,
    seen: usize,
}

impl Router {
    #[inline(always)]
    fn shard_of(&mut self, key: &impl Hash, width: usize) -> usize {
        let shard = &mut self.shards[(self.hasher.hash_one(key) >> 32) as usize % KEY_GROUPS];
        if *shard == UNSEEN {
            *shard = (self.seen % width) as u8;
            self.seen += 1;
        }
        usize::from(*shard)
    }
}

struct ShardFolding<T, K, S, I, F> {
    name: StepName,
    dealt: BatchKey<Keyed<K, T>>,
    /// It is added to the numbers of new keys, so that they come after those of an earlier run.
    earlier: u64,
    init: I,
    fold: F,
    shards: Shards<K, S>,
}

impl<'env, T: Send, K: Hash + Eq + Send, S: Send, I, F> Operator<'env>
    for ShardFolding<T, K, S, I, F>
where
    I: Fn() -> S + Send + Sync,
    F: Fn(&mut S, T) + Send + Sync,
{
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let mut shard = enter(&self.shards[turn.shard]);
        let states = shard.as_mut().map_err(|(_, error)| Fault::Located(error.clone()))?;
        let (mut items, mut current) = (self.dealt.drain(&mut turn.input), 0);
        let outcome = Fault::catch(|| {
            while !interrupt.is_raised()
                && let Some((number, key, item)) = items.next()
            {
                current = number;
                let begin = || (self.earlier + number, (self.init)());
                let (_, state) = states.entry(key).or_insert_with(begin);
                (self.fold)(state, item);
            }
            Ok(TurnEnd::Made)
        });
        outcome.map_err(|fault| {
            let error = self.name.error(current, fault);
            let states = std::mem::replace(&mut *shard, Err((current, error.clone())));
            // A state may panic as it is dropped, which must not poison the shard.
            drop(shard);
            let _cause = Failing::with(error.clone());
            drop(states);
            Fault::Located(error)
        })
    }
}

struct Merger<K, S> {
    output: BatchKey<(K, S)>,
    shards: Shards<K, S>,
    /// What is left to give, from the first turn on.
    sorted: Mutex<Option<IntoIter<(u64, K, S)>>>,
}

impl<K, S> Merger<K, S> {
    /// Empties the shards, or gives the first failure in the order of the stream. If a shard has failed,
    /// it did so on an item that came before whatever failure `end` holds.
    fn take_shards(&self, end: Result<(), Error>) -> Result<Vec<ShardStates<K, S>>, Error> {
        let failures = self.shards.iter().filter_map(|shard| enter(shard).as_ref().err().cloned());
        failures.min_by_key(|&(number, _)| number).map_or(end, |(_, error)| Err(error))?;
        let taken = self.shards.iter().map(|shard| enter(shard).as_mut().map(std::mem::take).ok());
        Ok(taken.flatten().collect())
    }

    fn sort(&self, end: Result<(), Error>) -> Result<IntoIter<(u64, K, S)>, Error> {
        let mut all = Vec::new();
        for states in self.take_shards(end)? {
            all.extend(states.into_iter().map(|(key, (first, state))| (first, key, state)));
        }
        all.sort_unstable_by_key(|&(first, ..)| first);
        Ok(all.into_iter())
    }
}

impl<K, S> StateHolder<FoldedStates<K, S>> for Merger<K, S> {
    fn show_state<R>(&self, look: impl FnOnce(&FoldedStates<K, S>) -> R) -> Result<R, Fault> {
        let shards = self.take_shards(Ok(())).map_err(Fault::Located)?;
        let mut sorted = enter(&self.sorted);
        let listed = sorted.as_mut().map(std::mem::take).unwrap_or_default();
        let all = FoldedStates { shards, listed };
        let seen = look(&all);
        self.shards.iter().zip(all.shards).for_each(|(shard, states)| *enter(shard) = Ok(states));
        if let Some(sorted) = &mut *sorted {
            *sorted = all.listed;
        }
        Ok(seen)
    }
}

impl<'env, K: Send, S: Send> Operator<'env> for Merger<K, S> {
    fn run(&self, turn: &mut Turn<'env>, _: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let mut sorted = enter(&self.sorted);
        let states = match &mut *sorted {
            Some(states) => states,
            none => {
                none.insert(self.sort(turn.end.take().unwrap_or(Ok(()))).map_err(Fault::Located)?)
            }
        };
        let mut output = self.output.pusher(&mut turn.output);
        states.take(output.room()).for_each(|(_, key, state)| output.push((key, state)));
        Ok(if states.len() == 0 { TurnEnd::Ended } else { TurnEnd::Unfinished })
    }
}
