//! The form in which a snapshot stores each step's state. It is part of the stored format.
//!
//! A table is stored as one sequence for each column, which is quicker to encode than a tuple for
//! each row.

use crate::encoding::{Unfit, digest};
use crate::language::{ExactState, LentState};
use crate::pipeline::key_states::{KeyStates, ScanningByKey};
use crate::pipeline::keyed::FoldedStates;
use crate::pipeline::serial::{Chunking, FirstItems, Numbering, Scanning};
use crate::pipeline::timed::sessions::Session;
use crate::pipeline::timed::sorting::{Sorting, Unsorted};
use crate::pipeline::timed::windows::{OpenWindows, Windowing};
use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};
use std::hash::Hash;
use std::ops::Range;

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
struct Column<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for Column<I> {
    fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

/// Keys, and their states.
type KeyColumns<K, S> = (Vec<K>, Vec<ExactState<S>>);

fn key_columns<'s, K: Serialize + 's, S: Serialize + 'static>(
    rows: impl Iterator<Item = (&'s K, &'s S)> + Clone,
) -> impl Serialize {
    let keys = rows.clone().map(|(key, _)| key);
    (Column(keys), Column(rows.map(|(_, state)| LentState(state))))
}

fn key_rows<K, S>((keys, states): KeyColumns<K, S>) -> impl Iterator<Item = (K, S)> {
    keys.into_iter().zip(states.into_iter().map(|state| state.0))
}

fn view_of<K: Serialize, S: Serialize + 'static>(states: &KeyStates<K, S>) -> impl Serialize {
    key_columns(states.entries().iter().map(|(key, state)| (key, state)))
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
        digest(&self.0)
    }

    fn view(&self) -> impl Serialize {
        &self.1
    }

    fn restore(&mut self, items: Vec<T>) {
        self.1 = items;
    }
}

impl<K, S, G, I, F> Storable for ScanningByKey<K, S, G, I, F>
where
    K: SerializeAndDeserialize + Hash + Eq + Send,
    S: SerializeAndDeserialize + Send + 'static,
{
    type Stored = KeyColumns<K, S>;

    fn view(&self) -> impl Serialize {
        view_of(&self.states)
    }

    fn restore(&mut self, columns: Self::Stored) {
        self.states = key_rows(columns).collect();
    }
}

impl<K, S> Storable for FoldedStates<K, S>
where
    K: SerializeAndDeserialize + Send,
    S: SerializeAndDeserialize + Send + 'static,
{
    /// With each key, a number that is greater for one that first came later.
    type Stored = (KeyColumns<K, S>, Vec<u64>);

    fn view(&self) -> impl Serialize {
        let in_shards =
            self.shards.iter().flatten().map(|(key, (first, state))| (first, key, state));
        let listed = self.listed.as_slice().iter().map(|(first, key, state)| (first, key, state));
        let rows = in_shards.chain(listed);
        let columns = key_columns(rows.clone().map(|(_, key, state)| (key, state)));
        (columns, Column(rows.map(|(first, ..)| first)))
    }

    fn restore(&mut self, (columns, firsts): Self::Stored) {
        let rows = key_rows(columns).zip(firsts).map(|((key, state), first)| (first, key, state));
        self.listed = Vec::from_iter(rows).into_iter();
    }
}

impl<T: SerializeAndDeserialize + Send, F> Storable for Sorting<T, F> {
    /// The greatest time and the last number of arrival; the items, their times and their numbers.
    type Stored = (i64, u64, Vec<T>, Vec<i64>, Vec<u64>);

    fn arguments(&self) -> Result<u64, Unfit> {
        digest(&self.lateness)
    }

    fn view(&self) -> impl Serialize {
        let items = Column(self.waiting.iter().map(|it| &it.item));
        let times = Column(self.waiting.iter().map(|it| it.time));
        let arrivals = Column(self.waiting.iter().map(|it| it.arrival));
        (self.latest, self.arrivals, items, times, arrivals)
    }

    fn restore(&mut self, (latest, last_arrival, items, times, arrivals): Self::Stored) {
        let rows = items.into_iter().zip(times).zip(arrivals);
        self.waiting =
            rows.map(|((item, time), arrival)| Unsorted { time, arrival, item }).collect();
        (self.latest, self.arrivals) = (latest, last_arrival);
    }
}

/// The keys of the open sessions, the times of their first and last items, and their numbers.
type SessionColumns<K, S> = (KeyColumns<K, S>, Vec<i64>, Vec<i64>, Vec<u64>);

impl<K, S, C, G, I, F> Storable for Windowing<K, S, C, G, I, F>
where
    K: SerializeAndDeserialize + Hash + Eq + Send,
    S: SerializeAndDeserialize + Send + 'static,
{
    /// The last item's time; the open windows with their starts; the open sessions; and the results
    /// that have yet to be given.
    type Stored = (
        i64,
        Vec<(i128, KeyColumns<K, S>)>,
        SessionColumns<K, S>,
        (KeyColumns<K, S>, Vec<Range<i64>>),
    );

    fn arguments(&self) -> Result<u64, Unfit> {
        match &self.open {
            OpenWindows::Aligned(windows) => digest(&(windows.size, windows.step)),
            OpenWindows::Sessions(sessions) => digest(&sessions.gap),
        }
    }

    fn view(&self) -> impl Serialize {
        let (aligned, sessions) = match &self.open {
            OpenWindows::Aligned(windows) => (Some(windows.open.iter()), None),
            OpenWindows::Sessions(sessions) => (None, Some(sessions.iter())),
        };
        let aligned = aligned.into_iter().flatten().map(|(start, states)| (start, view_of(states)));
        let sessions = sessions.into_iter().flatten();
        let session_columns = (
            key_columns(sessions.clone().map(|it| (&it.key, &it.state))),
            Column(sessions.clone().map(|it| it.first)),
            Column(sessions.clone().map(|it| it.last)),
            Column(sessions.map(|it| it.number)),
        );
        let closed = key_columns(self.closed.iter().map(|(key, _, state)| (key, state)));
        let ranges = Column(self.closed.iter().map(|(_, range, _)| range));
        (self.latest, Column(aligned), session_columns, (closed, ranges))
    }

    fn restore(&mut self, (latest, aligned, sessions, (closed, ranges)): Self::Stored) {
        self.latest = latest;
        let closed = key_rows(closed).zip(ranges);
        self.closed = closed.map(|((key, state), range)| (key, range, state)).collect();
        match &mut self.open {
            OpenWindows::Aligned(windows) => {
                let restored = |(start, columns)| (start, key_rows(columns).collect());
                windows.open = aligned.into_iter().map(restored).collect();
            }
            OpenWindows::Sessions(open) => {
                let (columns, firsts, lasts, numbers) = sessions;
                let rows = key_rows(columns).zip(firsts.into_iter().zip(lasts)).zip(numbers);
                open.refill(rows.map(|(((key, state), (first, last)), number)| Session {
                    key,
                    state,
                    first,
                    last,
                    number,
                }));
            }
        }
    }
}
