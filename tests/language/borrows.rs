//! Whatever is finished with before a channel statement may borrow, and need not be clonable.

use std::cell::RefCell;
use std::collections::{BTreeMap, BinaryHeap};
use std::rc::Rc;

fn evens(list: &[i64]) -> impl Iterator<Item = &i64> {
    list.iter().filter(|x| *x % 2 == 0)
}

cases! {
    a_borrow_reaches_into_a_branch(in u: String, out v: String) {
        for line in u {
            let trimmed = line.trim();
            if let Some(rest) = trimmed.strip_prefix('#') {
                v <- format!("{rest}{}", line.len());
            } else if trimmed.is_empty() {
                v <- line;
            } else {
                match trimmed.split_once('=') { Some((key, _)) => v <- key.into(), None => {} }
            }
        }
    } [" #a".into(), " ".into(), "k=v".into()] => ["a3", " ", "k"];

    a_borrow_outlasts_a_branch_that_leaves(in u: String, out v: String) {
        for line in u {
            let trimmed = line.trim();
            if trimmed.is_empty() { v <- "empty".into(); continue; }
            let Some(first) = trimmed.get(..2) else { v <- "short".into(); continue; };
            v <- format!("{first}{trimmed}");
        }
    } [" ".into(), "a".into(), " abc".into()] => ["empty", "short", "ababc"];

    a_search_may_borrow(in u, out v: String) {
        let names = BTreeMap::from([(1, "one".to_owned()), (5, "five".to_owned())]);
        'tokens: for x in u {
            for (key, name) in &names {
                if *key == 0 { continue; }
                if *key == x { v <- name.clone(); continue 'tokens; }
                if *key > x { v <- format!("below {name}"); break; }
            }
            v <- "missed".into();
        }
    } [1, 3, 9] => ["one", "below five", "missed", "missed"];

    a_borrow_with_a_drop_ends_first(in u, out v) {
        let (mut heap, mut list) = (BinaryHeap::new(), vec![]);
        for x in u {
            heap.push(x);
            list.extend([x, x + 1]);
            if let Some(top) = heap.peek_mut() { v <- *top; }
            if let Some(even) = evens(&list).next() { v <- *even; }
            let mut drained = list.drain(..1);
            v <- drained.next().unwrap();
        }
    } [3, 1] => [3, 4, 3, 3, 4, 4];

    a_scrutinee_is_borrowed_and_then_assigned(in u, out v) {
        #[derive(Clone)]
        enum State { Empty, Holding(Vec<i64>) }
        let mut state = State::Empty;
        for x in u {
            match &mut state {
                State::Empty => state = State::Holding(vec![x]),
                State::Holding(list) if list.len() < 2 => list.push(x),
                State::Holding(list) => { v <- list.iter().sum(); state = State::Empty; }
            }
        }
    } 1..7 => [3, 9];

    unused_borrows_are_not_kept(in u, out v) {
        for x in u {
            let mut list = vec![x, 2, 3];
            let (head, _tail) = list.split_at_mut(1);
            v <- head[0];
            let _first = list.first();
            v <- 0;
        }
    } [1] => [1, 0];

    an_import_does_not_end_a_borrow(in u: String, out v: String) {
        for line in u {
            let trimmed = line.trim();
            if !trimmed.is_empty() {
                use std::fmt::Write;
                const MARK: char = '!';
                let mut text = String::new();
                write!(text, "{trimmed}")?;
                v <- text.clone();
                write!(text, "{MARK}")?;
                v <- text;
            }
        }
    } [" a ".into()] => ["a", "a!"];
}

#[test]
fn a_pure_process_may_use_what_is_not_send() {
    kpn_runtime::kahn! {
        #[pure]
        process Shared(in u, out v) {
            for x in u {
                let cell = Rc::new(RefCell::new(x));
                if x > 1 { *cell.borrow_mut() += 1; v <- *cell.borrow(); }
            }
        }
    }
    assert_eq!(crate::harness::output(Shared, 1..4), [3, 4]);
}

#[test]
fn an_exclusive_process_keeps_borrows() {
    kpn_runtime::kahn! {
        #[exclusive]
        process Words(in u: String, out v: String) {
            for line in u { for word in line.split(' ') { v <- word.into(); } }
        }
    }
    assert_eq!(crate::harness::output(Words, ["a b".into()]), ["a", "b"]);
}
