//! A thread for each stage, with `Vec` batches in crossbeam's channels.
//!
//! A stage works in place where it can, and spent batches go back to be filled again.

use super::fan_out::{BRANCHES, FanOut};
use super::{Chain, Ends};
use crossbeam_channel::{bounded, unbounded};
use std::sync::Arc;
use std::thread;

pub const NAME: &str = "threads with Vec batches";

/// Large enough to pay for a switch between threads.
const BATCH_BYTES: usize = 256 << 10;

/// The batches that a channel holds.
const DEPTH: usize = 4;

pub fn chain<C: Chain>() -> u32 {
    thread::scope(|scope| {
        let ((out, mut last), (spent, spare)) = (bounded(DEPTH), unbounded());
        scope.spawn(move || {
            for numbers in C::batches(BATCH_BYTES) {
                let mut batch = spare.try_recv().unwrap_or_default();
                C::fill(&mut batch, numbers);
                out.send(batch).unwrap();
            }
        });
        for mut stage in (0..C::STAGES).map(C::stage) {
            let (out, next) = bounded(DEPTH);
            let input = std::mem::replace(&mut last, next);
            scope.spawn(move || {
                for mut batch in input {
                    stage(&mut batch);
                    out.send(batch).unwrap();
                }
            });
        }
        // The source drops the spent tokens, so the thread that allocates is the one that frees.
        last.into_iter().fold(0, |sum, batch| {
            let sum = C::add_up(sum, &batch);
            let _ = spent.send(batch);
            sum
        })
    })
}

/// The branches share each of the source's batches.
pub fn fan_out() -> u32 {
    thread::scope(|scope| {
        let (mut outs, mut results) = (Vec::new(), Vec::new());
        for branch in (0..BRANCHES).map(FanOut::branch) {
            let (shared, input) = bounded::<Arc<Vec<f32>>>(DEPTH);
            let ((out, result), (spent, spare)) = (bounded(DEPTH), unbounded::<Vec<f32>>());
            scope.spawn(move || {
                for from in input {
                    let mut to = spare.try_recv().unwrap_or_default();
                    to.resize(from.len(), 0.0);
                    branch(&from, &mut to);
                    out.send(to).unwrap();
                }
            });
            outs.push(shared);
            results.push((result, spent));
        }
        scope.spawn(move || {
            let mut sent = std::collections::VecDeque::<Arc<Vec<f32>>>::new();
            for numbers in FanOut::batches(BATCH_BYTES) {
                let spare = sent.pop_front_if(|oldest| Arc::get_mut(oldest).is_some());
                let mut batch = spare.unwrap_or_default();
                FanOut::fill(Arc::make_mut(&mut batch), numbers);
                outs.iter().for_each(|out| out.send(batch.clone()).unwrap());
                sent.push_back(batch);
            }
        });
        let ((first, first_spent), others) = results.split_first().unwrap();
        first.iter().fold(0, |sum, mut sums| {
            for (result, spent) in others {
                let batch = result.recv().unwrap();
                FanOut::add(&mut sums, &batch);
                let _ = spent.send(batch);
            }
            let sum = FanOut::add_up(sum, &sums);
            let _ = first_spent.send(sums);
            sum
        })
    })
}
