//! Quick inner loops for the exclusive forms of `FlatMap` and `Merge`.
//!
//! The macro speeds up a simple loop by giving it a *run*: many iterations with no check of the ports
//! in between. It cannot do that for a loop with a loop inside, so these two are written by hand. Each
//! does as many iterations as the ports allow just now, with its variables in registers, and leaves
//! the rest to the process's own statements. Each token is still published as it is sent.
//!
//! They find a port by its position among the process's channel parameters.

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
    let steps = a.ready().min(b.ready()).min(v.ready());
    if steps == 0 {
        return (x, y);
    }
    let mut lent = LentPorts::borrow();
    let mut ports = lent.ports();
    let (mut a, mut b) = (ports.input(a, steps, false), ports.input(b, steps, false));
    let mut v = ports.output(v, steps, false);
    for _ in 0..steps {
        if y.partial_cmp(&x) == Some(Less) {
            v.push(std::mem::replace(&mut y, b.pop()));
        } else {
            v.push(std::mem::replace(&mut x, a.pop()));
        }
    }
    (x, y)
}
