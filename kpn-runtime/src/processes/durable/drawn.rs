//! Durable processes that draw from an iterator, which cannot be saved. They save how many items
//! they have drawn, and make the iterator again.

use crate::{Process, Sender};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent, bound = "")]
struct Drawn<I> {
    count: u64,
    #[serde(skip)]
    items: Option<I>,
}

impl<I: Iterator> Drawn<I> {
    fn new() -> Self {
        Drawn { count: 0, items: None }
    }

    #[inline]
    fn next(&mut self, make: impl FnOnce() -> I) -> Option<I::Item> {
        let items = self.items.get_or_insert_with(|| skipping(make(), self.count));
        self.count += 1;
        items.next()
    }
}

#[inline]
fn skipping<I: Iterator>(mut items: I, mut count: u64) -> I {
    while count > 0 {
        let part = usize::try_from(count).unwrap_or(usize::MAX);
        items.nth(part - 1);
        count -= part as u64;
    }
    items
}

/// Sends every item. A resumed one skips as many as it had sent, so they must come in the same order
/// in every run, which those of a `HashMap` do not.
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
            while let Some(item) = drawn.next(|| I::clone(&items)) { v <- item; }
        }
    }
}

crate::kahn! {
    /// Sends every item of `f(x)` for each token `x`. A resumed one calls `f` again, and skips as
    /// many items as it had sent.
    #[durable]
    #[track_caller]
    pub process FlatMap<A, B, I, F>(#[rebuilt] f: F, in u: A, out v: B)
    where
        F: Fn(A) -> I,
        I: IntoIterator<Item = B, IntoIter: Clone + Send + Sync + 'static>,
    {
        for x in u {
            let mut drawn = Drawn::new();
            while let Some(item) = drawn.next(|| f(x.clone()).into_iter()) { v <- item; }
        }
    }
}
