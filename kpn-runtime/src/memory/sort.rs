//! One copy of the standard sort, for every type.
//!
//! The standard library's sort is compiled afresh for each type and comparison, and every user's
//! clean build pays for that. Code that is not on a hot path sorts through this one.

use super::{PoolVec, collect};
use std::cmp::Ordering;

/// A stable sort.
pub(crate) fn sort_by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let places = places(items.len(), &|one, other| compare(&items[one], &items[other]));
    move_to(places, &mut |one, other| items.swap(one, other));
}

/// A stable sort.
pub(crate) fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    sort_by(items, |one, other| key(one).cmp(&key(other)));
}

/// The different items, in order.
pub(crate) fn sorted_set<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    sort_by(&mut items, T::cmp);
    items.dedup();
    items
}

/// For each item, where it belongs.
fn places(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> PoolVec<usize> {
    let mut order = collect(0..count);
    let mut places = order.clone();
    order.sort_unstable_by(|&one, &other| compare(one, other).then(one.cmp(&other)));
    for place in 0..count {
        places[order[place]] = place;
    }
    places
}

/// Each swap puts one item where it belongs.
fn move_to(mut places: PoolVec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for index in 0..places.len() {
        while places[index] != index {
            let place = places[index];
            swap(index, place);
            places.swap(index, place);
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        for count in 0..200_u64 {
            let mut items = Vec::from_iter((0..count).map(|it| (it * it * count % 13, it)));
            let mut expected = items.clone();
            expected.sort_by_key(|it| it.0);
            super::sort_by_key(&mut items, |it| it.0);
            assert_eq!(items, expected);
        }
    }
}
