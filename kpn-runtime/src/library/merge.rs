//! Merging any number of ascending streams by a key.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Defines `MergeBy` with this attribute. The other arguments are as for `live!`.
macro_rules! merge_by {
    ($mark:ident, $Fn:ident, [$($f:tt)*], [$($key:tt)*]) => {
        crate::kahn! {
            /// Merges ascending inputs into one stream, by `key(&x)`. Of equal keys, the lowest
            /// lane's come first. An input that descends fails the network.
            ///
            /// The result does not depend on timing, so it waits for every input that is open.
            #[doc = crate::processes::examples::example!($mark MergeBy)]
            #[$mark]
            #[track_caller]
            pub process MergeBy<T, K, F>($($f)* key: F, in us: [T], out v: T)
            where
                F: $Fn(&T) -> K,
                K: PartialOrd + $($key)*,
            {
                let mut heads = crate::processes::merge::Heads::new(us.len());
                for lane in 0..us.len() {
                    let x <- us[lane] else { continue; };
                    heads.push(lane, key(&x), x)?;
                }
                while let Some((lane, x)) = heads.pop() {
                    v <- x;
                    let next <- us[lane] else { continue; };
                    heads.push(lane, key(&next), next)?;
                }
            }
        }
    };
}
pub(crate) use merge_by;

/// The next token of each lane that has one, with the least on top.
#[derive(Clone)]
pub(crate) struct Heads<K: PartialOrd, T> {
    pub(crate) heap: BinaryHeap<Head<K, T>>,
    /// For each lane, how many of its tokens have been popped, and the key of the last.
    pub(crate) popped: Vec<(u64, Option<K>)>,
}

#[derive(Clone)]
pub(crate) struct Head<K, T> {
    pub(crate) key: K,
    pub(crate) lane: usize,
    pub(crate) token: T,
}

impl<K: PartialOrd, T> Heads<K, T> {
    pub(crate) fn new(lanes: usize) -> Self {
        let popped = (0..lanes).map(|_| (0, None)).collect();
        Heads { heap: BinaryHeap::with_capacity(lanes), popped }
    }

    /// Adds the next token of a lane that has none here, unless the lane descends.
    pub(crate) fn push(&mut self, lane: usize, key: K, token: T) -> Result<(), String> {
        let (count, last) = &self.popped[lane];
        // A first key is compared with itself, which finds a NaN.
        let fault = match last.as_ref().unwrap_or(&key).partial_cmp(&key) {
            Some(Ordering::Less | Ordering::Equal) => {
                self.heap.push(Head { key, lane, token });
                return Ok(());
            }
            Some(Ordering::Greater) => "is below that of the token before, so the input descends",
            None => "has no place in the order, as a NaN has none",
        };
        Err(format!("the key of token {} of `us[{lane}]` {fault}", count + 1))
    }

    /// The least token, and its lane.
    pub(crate) fn pop(&mut self) -> Option<(usize, T)> {
        let Head { key, lane, token } = self.heap.pop()?;
        let (count, last) = &mut self.popped[lane];
        *count += 1;
        *last = Some(key);
        Some((lane, token))
    }
}

/// The heap gives its greatest first, so the order is reversed.
impl<K: PartialOrd, T> Ord for Head<K, T> {
    fn cmp(&self, other: &Self) -> Ordering {
        let by_key = other.key.partial_cmp(&self.key).unwrap_or(Ordering::Equal);
        by_key.then(other.lane.cmp(&self.lane))
    }
}

impl<K: PartialOrd, T> PartialOrd for Head<K, T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: PartialOrd, T> PartialEq for Head<K, T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<K: PartialOrd, T> Eq for Head<K, T> {}
