//! The form in which a snapshot stores each step's state. It is part of the stored format.

use crate::encoding::{Unfit, digest};
use crate::pipeline::steps::fold_by_key::FoldedStates;
use crate::pipeline::steps::scan_by_key::ScanningByKey;
use crate::pipeline::steps::serial::{Chunking, FirstItems, Numbering, Scanning};
use crate::pipeline::steps::timed::aligned::{AlignedTimeWindows, add_pane};
use crate::pipeline::steps::timed::sessions::{Session, Sessions};
use crate::pipeline::steps::timed::sorting::{Late, Sorting, Unsorted};
use crate::pipeline::steps::timed::time_windows::{OpenTimeWindows, TimeWindowing};
use crate::snapshot::codegen::{ExactState, LentState};
use hashbrown::HashTable;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::hash::{BuildHasher, Hash};

/// What a step of a durable pipeline can hold: any `Serialize + DeserializeOwned` type.
#[diagnostic::on_unimplemented(
    message = "a durable pipeline cannot save `{Self}`",
    label = "this must be `Serialize + DeserializeOwned`",
    note = "this step holds it from one item to the next, so each snapshot must store it",
    note = "derive the two traits, and own what would be borrowed, as with `String` for `&str`"
)]
pub trait SerializeAndDeserialize: Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned> SerializeAndDeserialize for T {}

/// The code of a step, with its state.
pub(super) trait Storable {
    /// What is read back.
    type Stored: Serialize + DeserializeOwned + Send;

    /// Before the first item: a digest of the arguments without which its state means nothing.
    fn arguments(&self) -> Result<u64, Unfit> {
        Ok(0)
    }

    /// The state, which must serialise as `Stored` does.
    fn view(&self) -> impl Serialize;

    fn restore(&mut self, stored: Self::Stored);
}

/// Serialises as a sequence of the iterator's items.
struct EachOf<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for EachOf<I> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

impl<S: SerializeAndDeserialize + Send + 'static, F> Storable for Scanning<S, F> {
    type Stored = ExactState<S>;

    fn arguments(&self) -> Result<u64, Unfit> {
        digest(&self.view())
    }

    fn view(&self) -> impl Serialize {
        LentState(&self.0)
    }

    fn restore(&mut self, state: ExactState<S>) {
        self.0 = state.0;
    }
}

impl Storable for Numbering {
    type Stored = usize;

    fn view(&self) -> impl Serialize {
        self.0
    }

    fn restore(&mut self, next: usize) {
        self.0 = next;
    }
}

impl Storable for FirstItems {
    type Stored = usize;

    fn arguments(&self) -> Result<u64, Unfit> {
        digest(&self.0)
    }

    fn view(&self) -> impl Serialize {
        self.0
    }

    fn restore(&mut self, left: usize) {
        self.0 = left;
    }
}

impl<T: SerializeAndDeserialize + Send> Storable for Chunking<T> {
    type Stored = Vec<T>;

    fn arguments(&self) -> Result<u64, Unfit> {
        digest(&self.length)
    }

    fn view(&self) -> impl Serialize {
        &self.open
    }

    fn restore(&mut self, items: Vec<T>) {
        self.open = items;
    }
}

impl<K, S, G, I, F> Storable for ScanningByKey<K, S, G, I, F>
where
    K: SerializeAndDeserialize + Hash + Eq + Send,
    S: SerializeAndDeserialize + Send + 'static,
{
    type Stored = Vec<(K, ExactState<S>)>;

    fn view(&self) -> impl Serialize {
        EachOf(self.states.entries.iter().map(|(key, state)| (key, LentState(state))))
    }

    fn restore(&mut self, rows: Self::Stored) {
        self.states = rows.into_iter().map(|(key, state)| (key, state.0)).collect();
    }
}

impl<K, S> Storable for FoldedStates<K, S>
where
    K: SerializeAndDeserialize + Send,
    S: SerializeAndDeserialize + Send + 'static,
{
    /// With each key, a number that is greater for one that first came later.
    type Stored = Vec<(K, ExactState<S>, u64)>;

    fn view(&self) -> impl Serialize {
        let in_shards =
            self.shards.iter().flatten().map(|(key, (first, state))| (key, state, first));
        let listed = self.listed.as_slice().iter().map(|(first, key, state)| (key, state, first));
        EachOf(in_shards.chain(listed).map(|(key, state, first)| (key, LentState(state), first)))
    }

    fn restore(&mut self, rows: Self::Stored) {
        let listed = rows.into_iter().map(|(key, state, first)| (first, key, state.0));
        self.listed = Vec::from_iter(listed).into_iter();
    }
}

impl<T: SerializeAndDeserialize + Send, F> Storable for Sorting<T, F> {
    /// The greatest time, the last number of arrival, and each item with its time and its number.
    type Stored = (i64, u64, Vec<(T, i64, u64)>);

    fn arguments(&self) -> Result<u64, Unfit> {
        digest(&self.lateness)
    }

    fn view(&self) -> impl Serialize {
        let rows = self.waiting.iter().map(|it| (&it.item, it.time, it.arrival));
        (self.latest, self.arrivals, EachOf(rows))
    }

    fn restore(&mut self, (latest, arrivals, rows): Self::Stored) {
        (self.latest, self.arrivals) = (latest, arrivals);
        let waiting =
            rows.into_iter().map(|(item, time, arrival)| Unsorted { time, arrival, item });
        self.waiting = waiting.collect();
    }
}

/// A time window's start, and its keys, each with its state and the number of keys that came before it.
type StoredTimeWindow<K, S> = (i128, Vec<(K, ExactState<S>, usize)>);
/// With the times of its first and last items, and its number.
type StoredSession<K, S> = (K, ExactState<S>, i64, i64, u64);
/// With its start and its end.
type StoredResult<K, S> = (K, ExactState<S>, i64, i64);

impl<K, S, C, G, I, F> Storable for TimeWindowing<K, S, C, G, I, F>
where
    K: SerializeAndDeserialize + Hash + Eq + Send,
    S: SerializeAndDeserialize + Send + 'static,
{
    /// The last item's time, what is open, and the results that have yet to be given.
    type Stored =
        (i64, Vec<StoredTimeWindow<K, S>>, Vec<StoredSession<K, S>>, Vec<StoredResult<K, S>>);

    fn arguments(&self) -> Result<u64, Unfit> {
        match &self.open {
            OpenTimeWindows::Aligned(windows) => digest(&(windows.size, windows.step)),
            OpenTimeWindows::Sessions(sessions) => digest(&sessions.gap),
        }
    }

    fn view(&self) -> impl Serialize {
        let (windows, sessions) = match &self.open {
            OpenTimeWindows::Aligned(windows) => (Some(windows.open.iter()), None),
            OpenTimeWindows::Sessions(sessions) => (None, Some(sessions.open.iter())),
        };
        let windows = windows.into_iter().flatten().map(|(start, states)| {
            let rows = states.iter().map(|pane| (&pane.key, LentState(&pane.state), pane.rank));
            (start, EachOf(rows))
        });
        let sessions = (sessions.into_iter().flatten())
            .map(|it| (&it.key, LentState(&it.state), it.first, it.last, it.number));
        let results = self
            .closed
            .iter()
            .map(|(key, range, state)| (key, LentState(state), range.start, range.end));
        (self.latest, EachOf(windows), EachOf(sessions), EachOf(results))
    }

    fn restore(&mut self, (latest, windows, sessions, results): Self::Stored) {
        self.latest = latest;
        let results =
            results.into_iter().map(|(key, state, start, end)| (key, start..end, state.0));
        self.closed = results.collect();
        match &mut self.open {
            OpenTimeWindows::Aligned(aligned) => {
                for (start, mut rows) in windows {
                    rows.sort_unstable_by_key(|&(.., rank)| rank);
                    aligned.restore(start, rows.into_iter().map(|(key, state, _)| (key, state.0)));
                }
            }
            OpenTimeWindows::Sessions(open) => {
                for (key, ExactState(state), first, last, number) in sessions {
                    open.restore(Session { key, state, first, last, number });
                }
            }
        }
    }
}

impl<K: Hash + Eq, S> AlignedTimeWindows<K, S> {
    /// Adds a time window of an earlier run, whose keys are in the order of their first items.
    fn restore(&mut self, start: i128, panes: impl Iterator<Item = (K, S)>) {
        let mut states = HashTable::new();
        for (key, state) in panes {
            add_pane(&mut states, &self.hasher, self.hasher.hash_one(&key), key, state);
        }
        self.open.push_back((start, states));
    }
}

impl<K: Hash + Eq, S> Sessions<K, S> {
    /// Adds a session of an earlier run, before the first item.
    fn restore(&mut self, session: Session<K, S>) {
        self.next_number = self.next_number.max(session.number.saturating_add(1));
        let hash_of = |session: &Session<K, S>| self.hasher.hash_one(&session.key);
        self.open.insert_unique(hash_of(&session), session, hash_of);
    }
}

/// A later step may hold the results of `sort_by_time`, as `chunks` does.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Late")]
struct StoredLate<T>(T);

impl<T: Serialize> Serialize for Late<T> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        StoredLate(&self.0).serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Late<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        StoredLate::deserialize(deserializer).map(|StoredLate(item)| Late(item))
    }
}
