//! The operations on sets of names that `FixedBitSet` has only in place. A name is known by its
//! index in the graph.

use fixedbitset::FixedBitSet;

/// The members of `set` that are not in `other`.
pub fn without(set: &FixedBitSet, other: &FixedBitSet) -> FixedBitSet {
    let mut rest = set.clone();
    rest.difference_with(other);
    rest
}

/// What is assigned where two paths meet.
pub fn meet(a: Option<FixedBitSet>, b: Option<FixedBitSet>) -> Option<FixedBitSet> {
    match (a, b) {
        (Some(a), Some(b)) => Some(&a & &b),
        (a, b) => a.or(b),
    }
}
