//! Durable processes that draw from an iterator, which cannot be saved. They save how many items
//! they have drawn and a hash of those, and make the iterator again.

use crate::encoding::digest;
use crate::process::Verbatim;
use crate::snapshot::refusal;
use crate::{Process, Sender};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
struct Drawn<I> {
    saved: DrawnSoFar,
    #[serde(skip)]
    items: Option<I>,
}

/// Snapshots store this.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum DrawnSoFar {
    /// The number of items, and a hash of them in order.
    Hashed(u64, u64),
    /// Version 1 has only the number.
    Counted(u64),
}

/// Adds an item to a hash. An item that serde refuses counts as 0 here, and fails the snapshot that
/// finds it in a channel.
#[inline]
fn with_item(hash: u64, item: &impl Serialize) -> u64 {
    // The digests of several items can be worked out at once, but this part must go item by item. So
    // it is kept short, which is enough, since a digest is well mixed already.
    hash.rotate_left(23).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ digest(item).unwrap_or(0)
}

impl<I: Iterator<Item: Serialize>> Drawn<I> {
    fn new() -> Self {
        Drawn { saved: DrawnSoFar::Hashed(0, 0), items: None }
    }

    /// `name` is that of the process.
    #[inline]
    fn next(&mut self, name: &str, make: impl FnOnce() -> I) -> Result<Option<I::Item>, Verbatim> {
        let items = match &mut self.items {
            Some(items) => items,
            none => none.insert(skipping(make(), &mut self.saved).ok_or_else(|| changed(name))?),
        };
        let item = items.next();
        if let (Some(item), DrawnSoFar::Hashed(count, hash)) = (&item, &mut self.saved) {
            (*count, *hash) = (*count + 1, with_item(*hash, item));
        }
        Ok(item)
    }
}

/// The items that are left, if those before them are the ones that were drawn.
#[inline]
fn skipping<I: Iterator<Item: Serialize>>(mut items: I, saved: &mut DrawnSoFar) -> Option<I> {
    let (DrawnSoFar::Hashed(count, _) | DrawnSoFar::Counted(count)) = *saved;
    let hash = (0..count).try_fold(0, |hash, _| Some(with_item(hash, &items.next()?)))?;
    let found = DrawnSoFar::Hashed(count, hash);
    let before = std::mem::replace(saved, found);
    (before == found || before == DrawnSoFar::Counted(count)).then_some(items)
}

#[cold]
fn changed(name: &str) -> Verbatim {
    Verbatim(refusal(format!(
        "cannot resume: the items of process `{name}` do not start with those that it had sent\n\
         help: give the same items in the same order in every run, sorting any that come from a \
         hash table or a folder; or remove the snapshot to start afresh"
    )))
}

/// Sends every item. A resumed one draws again those that it had sent, and skips them. It fails with
/// [`Snapshot`](crate::ErrorKind::Snapshot) unless they come in the same order, which those of a
/// `HashMap` do not.
#[allow(non_snake_case)]
#[track_caller]
pub fn Source<I>(items: I, v: Sender<I::Item>) -> Process
where
    I: IntoIterator<IntoIter: Clone + Send + Sync + 'static>,
    I::Item: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
{
    of_iterator::Source(Arc::new(items.into_iter()), v)
}

mod of_iterator {
    use super::{Arc, Drawn};

    crate::kahn! {
        #[durable]
        #[track_caller]
        pub process Source<T, I>(#[rebuilt] items: Arc<I>, out v: T)
        where
            I: Iterator<Item = T> + Clone + Send + Sync,
        {
            let mut drawn = Drawn::new();
            while let Some(item) = drawn.next("Source", || I::clone(&items))? { v <- item; }
        }
    }
}

crate::kahn! {
    /// Sends every item of `f(x)` for each token `x`. A resumed one calls `f` again, and skips the
    /// items that it had sent. It fails, as [`Source`] does, if they are not the same.
    #[durable]
    #[track_caller]
    pub process FlatMap<A, B, I, F>(#[rebuilt] f: F, in u: A, out v: B)
    where
        F: Fn(A) -> I,
        I: IntoIterator<Item = B, IntoIter: Clone + Send + Sync + 'static>,
    {
        for x in u {
            let mut drawn = Drawn::new();
            while let Some(item) = drawn.next("FlatMap", || f(x.clone()).into_iter())? {
                v <- item;
            }
        }
    }
}
