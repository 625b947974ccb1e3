//! Loom models of the counted cell, the stack, the seat and the table.

use super::{AtomicStack, Content, CountedCell, Pool, PoolArc, PoolBox, Seat, Table};
use crate::sync::model::{Tracked, explore, spawn};
use crate::sync::{AtomicBool, Relaxed};
use std::sync::Arc;

fn holding<T>(value: PoolArc<T>) -> CountedCell<T> {
    let cell = CountedCell::default();
    cell.swap(Some(value));
    cell
}

fn tracked(value: u32) -> PoolArc<Tracked> {
    PoolArc::new(Tracked::new(value))
}

/// Under loom, every second load restocks the cell.
#[test]
fn a_cell_keeps_what_is_loaded_alive_and_frees_the_rest() {
    explore(2, || {
        let cell = Arc::new(holding(tracked(1)));
        drop(cell.get());
        let loaders = [cell.clone(), cell.clone()]
            .map(|cell| spawn(move || assert!((1..=2).contains(&cell.get().unwrap().get()))));
        assert_eq!(cell.swap(Some(tracked(2))).unwrap().get(), 1);
        loaders.into_iter().for_each(|loader| loader.join());
    });
}

#[test]
fn one_of_two_replacements_wins() {
    explore(2, || {
        let first = tracked(0);
        let cell = Arc::new(holding(first.clone()));
        let replace = |value| {
            let (cell, first) = (cell.clone(), first.clone());
            spawn(move || (cell.replace(Some(&first), tracked(value)), cell.get().unwrap().get()))
        };
        let threads = [replace(1), replace(2)];
        drop(first);
        let outcomes = threads.map(|thread| thread.join());
        assert!(matches!(outcomes, [(true, 1), (false, 1)] | [(false, 2), (true, 2)]));
    });
}

#[test]
fn a_cut_cell_takes_nothing_from_a_late_thread() {
    explore(3, || {
        let cell = Arc::new(CountedCell::default());
        let own = cell.clone();
        let filler = spawn(move || own.replace(None, tracked(1)));
        let taken = cell.cut().map(|tracked| tracked.get());
        assert_eq!(taken, filler.join().then_some(1));
        assert!(matches!(cell.load(), Content::Cut));
    });
}

#[test]
fn a_stack_hands_each_value_over_once() {
    explore(3, || {
        let stack = Arc::new(AtomicStack::default());
        let pushers = [1, 2].map(|value| {
            let stack = stack.clone();
            spawn(move || stack.push(Tracked::new(value)))
        });
        let mut found = Vec::new();
        stack.drain(|tracked| found.push(tracked.get()));
        pushers.into_iter().for_each(|pusher| pusher.join());
        stack.drain(|tracked| found.push(tracked.get()));
        found.sort_unstable();
        assert_eq!(found, [1, 2]);
    });
}

fn use_entry(table: &Table<Tracked>) -> u32 {
    let index = table.claim();
    table.get(index).set(index);
    index
}

#[test]
fn a_table_grows_under_two_threads() {
    explore(3, || {
        let table = Arc::new(Table::default());
        let own = table.clone();
        let other = spawn(move || use_entry(&own));
        assert_ne!(use_entry(&table), other.join());
    });
}

/// One thread takes two entries and gives back the first, while the other is inside its claim.
#[test]
fn a_table_entry_has_one_user_at_a_time() {
    explore(3, || {
        let table = Arc::new(Table::default());
        for index in [use_entry(&table), use_entry(&table)] {
            table.release(index);
        }
        let own = table.clone();
        let other = spawn(move || [use_entry(&own), use_entry(&own)]);
        let (first, second) = (use_entry(&table), use_entry(&table));
        table.release(first);
        let [third, fourth] = other.join();
        assert!(second != third && second != fourth && third != fourth);
    });
}

/// A worker seats a member of its team and takes it up again, while a watcher tries to free it.
#[test]
fn one_thread_takes_from_a_seat_and_sees_all_of_it() {
    explore(3, || {
        let seat = Arc::new(Seat::<Tracked>::default());
        // Loom does not order a swap before a plain store of another thread, though processors do,
        // so it would let a swap of the empty seat wipe out the `put`. The watcher therefore comes
        // after the `put`. The flag is relaxed: only the seat can make the member visible.
        let is_seated = Arc::new(AtomicBool::new(false));
        let (watched, may_take) = (seat.clone(), is_seated.clone());
        let watcher = spawn(move || {
            let member = may_take.load(Relaxed).then(|| watched.take()).flatten();
            member.map(|member| member.get())
        });
        seat.put(PoolBox::new_in(Tracked::new(7), Pool));
        is_seated.store(true, Relaxed);
        let own = seat.take().map(|member| member.get());
        assert!(matches!((own, watcher.join()), (Some(7), None) | (None, Some(7))));
    });
}
