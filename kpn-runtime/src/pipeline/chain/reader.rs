//! The loop of a chain's reader, which waits for deliveries and takes turns meanwhile if it may.

use super::Chain;
use crate::pipeline::conveyor::outbox::Delivery;
use crate::pipeline::roster::READER;
use crate::pipeline::work::Work;
use crate::sync::clock::{self, Nanos};
use crate::sync::thread::{self, Backoff};

impl<'env> Chain<'env> {
    /// Waits for the reader's next delivery, and says that it is done with the last.
    ///
    /// - `since` is the time of the last delivery, or 0, and is set to that of this one.
    /// - Batches are sized to take the reader `batch_time`.
    /// - If the reader's thread is woken and `is_unwanted`, it is told that the stream has ended.
    pub(crate) fn deliver(
        &self,
        since: &mut Nanos,
        batch_time: Nanos,
        is_unwanted: impl Fn() -> bool,
    ) -> Delivery<'env> {
        let (bell, mut now) = (self.crew.readers_bell(), clock::now());
        let counts = &self.stages[self.stages.len() - 1].counts;
        counts.iter().filter(|_| *since > 0).for_each(|counts| counts.sleep.end_run(*since, now));
        let (mut board, mut backoff) = (self.lock(), Backoff::default());
        board.conveyor.delivered(now.saturating_sub(*since), batch_time);
        if board.threads[READER] == 0 {
            board.threads[READER] = thread::system_id();
        }
        loop {
            let delivery =
                board.stop.clone().map(Delivery::End).or_else(|| board.conveyor.next_delivery());
            if let Some(delivery) = delivery {
                board.roster.note_delivery();
                *since = if self.unlock(board, now) { clock::now() } else { now };
                if let (Some(counts), Delivery::Items(_)) = (counts, &delivery) {
                    counts.sleep.begin_run(*since);
                }
                return delivery;
            }
            let (assignment, may_spin) =
                (self.assign(&mut board, READER, now), board.roster.may_reader_spin());
            if self.unlock(board, now) {
                now = clock::now();
            }
            if let Some(assignment) = assignment {
                let report = self.take_turn(assignment, &mut now);
                board = self.lock();
                self.hand_in(&mut board, report);
            } else {
                if !(may_spin && bell.spin(|| self.nudge())) {
                    thread::park(backoff.next());
                    bell.answer();
                }
                (board, now) = (self.lock(), clock::now());
            }
            if is_unwanted() {
                self.unlock(board, now);
                return Delivery::End(Ok(()));
            }
        }
    }
}
