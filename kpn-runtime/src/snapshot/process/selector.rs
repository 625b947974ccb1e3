//! Saves the state of a `select` statement, which is kept among a process's variables.
//!
//! Whose turn it is does not matter after a resumption, and a time-out starts again. So a snapshot
//! keeps nothing of it.

use crate::process::Selector;

impl<const ARMS: usize> serde::Serialize for Selector<ARMS> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_unit()
    }
}

impl<'de, const ARMS: usize> serde::Deserialize<'de> for Selector<ARMS> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <()>::deserialize(deserializer).map(|()| Selector::default())
    }
}
