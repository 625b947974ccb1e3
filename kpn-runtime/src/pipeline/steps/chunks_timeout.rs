//! `chunks_timeout`, which gathers as `chunks` does, and has an alarm for the chunk that is open.

use super::serial::{Chunking, Transform, apply_each};
use crate::Error;
use crate::memory::PoolArc;
use crate::pipeline::alarm::Alarm;
use crate::pipeline::batch::BatchKey;
use crate::pipeline::methods::Pipeline;
use crate::pipeline::stage::{Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, step};
use crate::scheduler::timer::{self, TimerWaker};
use crate::sync::clock::{self, Nanos};
use std::sync::{Arc, Mutex};
use std::time::Duration;

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// As [`chunks`](Self::chunks), but a chunk also goes `timeout` after its first item came. No
    /// chunk is empty, and no thread is held while one waits.
    ///
    /// ```
    /// use kpn_runtime::{Pipeline, inlet};
    /// use std::time::Duration;
    ///
    /// let (rows, source) = inlet(16);
    /// let (mut batches, _) = Pipeline::new(source).chunks_timeout(100, Duration::from_millis(5)).spawn();
    /// rows.send("only").unwrap();
    /// assert_eq!(batches.recv(), Some(vec!["only"]));
    /// ```
    ///
    /// # Panics
    /// If `n` is 0.
    #[track_caller]
    pub fn chunks_timeout(self, n: usize, timeout: Duration) -> Pipeline<'a, Vec<T>> {
        let (name, items) = (step!("chunks_timeout"), Chunking::new(n));
        let needs = move |limit: u64| limit.saturating_mul(n as u64);
        self.then(needs, move |plan, input| {
            let (output, alarm) = (BatchKey::new(), Arc::<Alarm>::default());
            let timer = Arc::<TimerWaker>::default();
            timer.wake_with(&PoolArc::new(alarm.clone().into()));
            let chunk = OpenChunk { items, due: 0, timer_due: 0 };
            let operator = ChunksWithTimeout {
                keys: (input, output),
                timeout: clock::nanos(timeout),
                timer,
                chunk: Mutex::new(chunk),
            };
            let stage = plan.add(name, StageKind::Serial, output, operator);
            (stage.sees_end, stage.alarm) = (true, Some(alarm));
            output
        })
    }
}

struct ChunksWithTimeout<T> {
    keys: (BatchKey<T>, BatchKey<Vec<T>>),
    timeout: Nanos,
    timer: Arc<TimerWaker>,
    chunk: Mutex<OpenChunk<T>>,
}

struct OpenChunk<T> {
    items: Chunking<T>,
    /// When those must go, if there are any.
    due: Nanos,
    /// When the timer rings. It is set again only after that, in the turn that the ring causes. So
    /// chunks that fill quickly do not each set it.
    timer_due: Nanos,
}

impl<'env, T: Send> Operator<'env> for ChunksWithTimeout<T> {
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let OpenChunk { items, due, timer_due } = &mut *enter(&self.chunk);
        turn.end.clone().transpose().map_err(Fault::Located)?;
        let (now, was_empty) = (clock::now(), items.open.is_empty());
        // Items that are here already join a chunk that is overdue, so a slow reader gets full ones.
        apply_each(items, self.keys, &mut turn.input, &mut turn.output, interrupt)?;
        if was_empty || turn.output.len() > 0 {
            *due = now.saturating_add(self.timeout);
        }
        let mut output = self.keys.1.pusher(&mut turn.output);
        if now >= *due || turn.end.is_some() {
            if !output.has_room() {
                return Ok(TurnEnd::Unfinished);
            }
            items.finish().into_iter().for_each(|chunk| output.push(chunk));
        } else if !items.open.is_empty() && *timer_due <= now {
            *timer_due = *due;
            let refused = |error| Error::failed("cannot start a thread for a pipeline", error);
            timer::set(*due, &self.timer).map_err(|error| Fault::Located(refused(error)))?;
        }
        Ok(if turn.end.is_some() { TurnEnd::Ended } else { TurnEnd::Made })
    }
}
