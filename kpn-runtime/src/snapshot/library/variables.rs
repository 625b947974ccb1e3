//! How snapshots store the variables of `Ticks`, `MergeBy` and `MergeLive`.
//!
//! A snapshot records the names of these types and of their fields, so none may change.

use crate::processes::live::{Metronome, Silences};
use crate::processes::merge::{Head, Heads};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BinaryHeap;

/// It holds nothing, since ticks are timed from the start of each run of the program.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Metronome")]
struct StoredMetronome {}

impl Serialize for Metronome {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        StoredMetronome {}.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Metronome {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        StoredMetronome::deserialize(deserializer).map(|_| Metronome::default())
    }
}

/// Only the number of lanes is stored, so in a resumed job every silence starts again.
impl Serialize for Silences {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.len().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Silences {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        usize::deserialize(deserializer).map(Silences::new)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Heads", rename = "Heads")]
struct StoredHeads<K: PartialOrd, T> {
    heap: BinaryHeap<Head<K, T>>,
    popped: Vec<(u64, Option<K>)>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Head", rename = "Head")]
struct StoredHead<K, T> {
    key: K,
    lane: usize,
    token: T,
}

/// Implements serde's traits for `$name` by the functions that `remote` has derived for `$stored`.
macro_rules! stored_as {
    ($name:ident, $stored:ident) => {
        impl<K: PartialOrd + Serialize, T: Serialize> Serialize for $name<K, T> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $stored::serialize(self, serializer)
            }
        }

        impl<'de, K: PartialOrd + Deserialize<'de>, T: Deserialize<'de>> Deserialize<'de>
            for $name<K, T>
        {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                $stored::deserialize(deserializer)
            }
        }
    };
}

stored_as!(Heads, StoredHeads);
stored_as!(Head, StoredHead);
