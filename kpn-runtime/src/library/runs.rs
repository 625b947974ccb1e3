//! Runs for the exclusive processes whose loops the macro cannot make quick.
//!
//! An exclusive process keeps its variables in memory, and a loop with a loop inside has no runs. These
//! functions take as many turns as the ports allow, with all in registers, and leave the rest to the
//! process's own statements. Like any run of such a process, they publish each token as it is sent.
//! They know a port by its place among the process's parameters.

use crate::process::{In, LentPorts, Out, is_drawn_at_once};
use std::cmp::Ordering::Less;

/// For [`FlatMap`](super::FlatMap). Returns the items that the output had no room for.
#[inline(always)]
pub(super) fn flat_map<A: 'static, I>(f: &mut impl FnMut(A) -> I) -> Option<I::IntoIter>
where
    I: IntoIterator<Item: 'static>,
{
    let (u, v) = (In::<A>::at(0), Out::<I::Item>::at(1));
    // Any other iterator may hide a failed stream, and costs more than its ports do.
    if !is_drawn_at_once::<I::IntoIter>() || u.ready() == 0 {
        return None;
    }
    let (tokens, mut room) = (u.ready(), v.ready());
    let mut lent = LentPorts::borrow();
    let mut ports = lent.ports();
    let (mut input, mut output) = (ports.input(u, tokens, false), ports.output(v, room, false));
    for _ in 0..tokens {
        let mut items = f(input.pop()).into_iter();
        loop {
            if room == 0 {
                return Some(items);
            }
            let Some(item) = items.next() else { break };
            output.push(item);
            room -= 1;
        }
    }
    None
}

/// For [`Merge`](super::Merge), which holds the next token of each input. Returns those that it is to
/// hold afterwards.
#[inline(always)]
pub(super) fn merge<T: PartialOrd + 'static>(mut x: T, mut y: T) -> (T, T) {
    let (a, b, v) = (In::<T>::at(0), In::<T>::at(1), Out::<T>::at(2));
    let turns = a.ready().min(b.ready()).min(v.ready());
    if turns == 0 {
        return (x, y);
    }
    let mut lent = LentPorts::borrow();
    let mut ports = lent.ports();
    let (mut a, mut b) = (ports.input(a, turns, false), ports.input(b, turns, false));
    let mut v = ports.output(v, turns, false);
    for _ in 0..turns {
        if y.partial_cmp(&x) == Some(Less) {
            v.push(std::mem::replace(&mut y, b.pop()));
        } else {
            v.push(std::mem::replace(&mut x, a.pop()));
        }
    }
    (x, y)
}
