//! Loom models of checkpoints.

use super::checkpoint::{Checkpoint, Checkpoints, HeldRecord, Resumption};
use crate::memory::collect;
use crate::process::{Cells, Step, machine};
use crate::scheduler::{InstanceCell, Phase, Ticket};
use crate::sync::model::{Tracked, explore, spawn};
use std::sync::Arc;

/// A process whose outcome names the instance that decided it.
struct TestProcess {
    cell: InstanceCell<u64>,
    checkpoints: Checkpoints<Tracked>,
}

fn checkpoint(position: u64) -> Checkpoint {
    let state = machine::plain(Tracked::new(0), |_, _, _| Ok(Step::End));
    Checkpoint { state, cells: Cells::default(), positions: collect([position]) }
}

fn ticket(instance: u32) -> Ticket {
    Ticket::new(instance.into(), 0)
}

impl TestProcess {
    /// Instance 1 has claimed it.
    fn new() -> Arc<Self> {
        let cell = InstanceCell::default();
        cell.prepare(1);
        assert!(cell.start(1, Phase::Ready) && cell.claim(ticket(1)).is_some());
        Arc::new(TestProcess { cell, checkpoints: Checkpoints::new(Some(checkpoint(0))) })
    }

    fn take_from(&self, instance: u32) {
        assert!(self.cell.release(ticket(instance), None).is_ok());
        assert!(self.cell.claim(ticket(instance + 1)).is_some());
    }

    fn resume(&self, instance: u32) -> Option<HeldRecord<Tracked>> {
        loop {
            match self.checkpoints.take_over(|| self.cell.is_held_by(ticket(instance))) {
                Resumption::From(hold) if !hold.is_first() => return Some(hold),
                Resumption::From(first) => {
                    let copy = first.checkpoint()?.copy().ok()?.0;
                    if let Some((hold, _original)) = self.checkpoints.start(first, copy) {
                        return Some(hold);
                    }
                }
                Resumption::Settled | Resumption::Late => return None,
            }
        }
    }
}

#[test]
fn a_successor_resumes_from_the_last_checkpoint_published() {
    explore(3, || {
        let process = TestProcess::new();
        let (own, mut hold) = (process.clone(), process.resume(1).unwrap());
        let late = spawn(move || {
            (1..=2).filter(|&at| own.checkpoints.publish(&mut hold, checkpoint(at))).count()
        });
        process.take_from(1);
        let mut hold = process.resume(2).unwrap();
        let Checkpoint { state, positions, .. } = hold.checkpoint().unwrap();
        let (_copy, position) = (state.fork(), positions[0]);
        assert!(process.checkpoints.publish(&mut hold, checkpoint(9)));
        assert_eq!(position, late.join() as u64);
    });
}

#[test]
fn an_instance_that_is_late_as_it_starts_does_not_shut_out_its_successor() {
    explore(3, || {
        let process = TestProcess::new();
        let own = process.clone();
        let late = spawn(move || drop(own.resume(1)));
        process.take_from(1);
        let mut hold = process.resume(2).unwrap();
        assert!(process.checkpoints.publish(&mut hold, checkpoint(1)));
        late.join();
    });
}

#[test]
fn two_instances_agree_on_one_outcome() {
    explore(3, || {
        let process = TestProcess::new();
        let (own, mut hold) = (process.clone(), process.resume(1).unwrap());
        let late = spawn(move || own.checkpoints.conclude(&mut hold, Tracked::new(1)).is_ok());
        process.take_from(1);
        let mut hold = process.resume(2).unwrap();
        if hold.outcome().is_none() {
            assert!(process.checkpoints.conclude(&mut hold, Tracked::new(2)).is_ok());
        }
        let outcome = hold.outcome().unwrap().get();
        process.checkpoints.clear();
        assert_eq!(outcome, if late.join() { 1 } else { 2 });
    });
}

/// Loom fails the model if the original is dropped while the watcher still clones it.
#[test]
fn the_first_state_is_handed_out_only_when_nobody_else_has_it() {
    explore(3, || {
        let process = TestProcess::new();
        let own = process.clone();
        let watcher =
            spawn(move || own.checkpoints.peek().unwrap().checkpoint().unwrap().copy().is_ok());
        assert!(!process.resume(1).unwrap().is_first());
        assert!(watcher.join());
    });
}
