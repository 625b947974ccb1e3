//! Maps, locks and other places that a loop or a send borrows from, and whose types are known late.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Mutex};

type Fixed = BuildHasherDefault<DefaultHasher>;

/// Its result has no type until an integer literal has fallen back to `i32`.
trait Late {
    type Items;
    fn items(self) -> Self::Items;
}

macro_rules! late {
    ($($type:ty)*) => {$(
        impl Late for $type {
            type Items = Vec<$type>;
            fn items(self) -> Vec<$type> { vec![self] }
        }
    )*};
}
late!(i32 u8);

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Packed(u8, [i64; 2]);

cases! {
    a_map_that_is_only_looked_into(in u, out v) {
        let mut counts = HashMap::new();
        for x in u { *counts.entry(x).or_insert(0) += 1; v <- counts[&x]; v <- ..counts.get(&9).copied(); }
    } [1, 1] => [1, 2];

    a_fixed_hasher_even_if_it_is_named_later(in u, out v) {
        let mut set = HashSet::default();
        for x in u { set.insert(x); }
        v <- ..set.iter().copied();
        for x in set.clone() { v <- x; }
        let mut set: HashSet<i64, Fixed> = set;
        v <- ..set.drain();
    } [7] => [7, 7, 7];

    entries_that_are_collected_and_sorted(in u, out v) {
        let mut set = HashSet::new();
        for x in u { set.insert(x); }
        v <- ..set.iter().map(|x| (*x, ())).collect::<BTreeMap<_, _>>().into_keys();
        let entries = set.into_iter();
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable();
        for x in entries { v <- x; }
    } [2, 1] => [1, 2, 1, 2];

    an_arc_of_plain_data_and_a_lock_that_is_not_saved(in u, out v) {
        let mut table = Arc::new(vec![0]);
        for x in u {
            let lock = Arc::new(Mutex::new(x));
            Arc::make_mut(&mut table)[0] += *lock.lock().unwrap();
            let mut own = Mutex::new(table[0]);
            v <- *Mutex::get_mut(&mut own).unwrap();
        }
    } [1, 2] => [1, 3];

    a_type_that_only_fallback_decides(in u, out v: String) {
        let (items, shared) = (Late::items(1), Arc::new(Late::items(2)));
        for _ in u { v <- format!("{items:?}{shared:?}"); }
        let mut text = String::new();
        for x in Late::items(3) { text += &format!("{x:?}"); }
        v <- text;
    } [0] => ["[1][2]", "3"];

    a_place_is_borrowed_only_as_the_loop_borrows_it(in u, out v) {
        struct Key;
        impl std::ops::Index<Key> for Packed {
            type Output = [i64];
            fn index(&self, _: Key) -> &[i64] { &[5] }
        }
        let packed = Packed(0, [1, 2]);
        for x in packed.1 { v <- x; }
        let key = Key;
        v <- ..packed[key].iter().copied();
        v <- u;
    } [3] => [1, 2, 5, 3];

    a_constant_iterator_stays_static(in u, out v) {
        for x in Some(4).iter().chain(&Some(5)) { v <- *x; }
        v <- u;
    } [6] => [4, 5, 6];
}
