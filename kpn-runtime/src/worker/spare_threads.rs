//! Keeps the threads of pipelines' sources for a moment, since starting one costs more than a short
//! pipeline does. Only processes that run once come here, so a lock does no harm.

use crate::memory::PoolArc;
use crate::network::Node;
use crate::sync::thread;
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, MutexGuard};
use std::thread::ThreadId;
use std::time::Duration;

/// How long a thread waits for another process before it leaves.
const KEEP_ALIVE: Duration = Duration::from_millis(100);

struct SpareThread {
    id: ThreadId,
    /// The system's number for the program, which a child of `fork` does not share.
    program: u32,
    stack_size: usize,
    inbox: Sender<PoolArc<Node>>,
}

/// `None` while another thread has the list, which after a `fork` may be for ever.
fn spares() -> Option<MutexGuard<'static, Vec<SpareThread>>> {
    static SPARES: Mutex<Vec<SpareThread>> = Mutex::new(Vec::new());
    SPARES.try_lock().ok()
}

/// Returns whether a spare thread has taken the process.
pub(super) fn offer(node: &PoolArc<Node>) -> bool {
    let (program, stack_size) = (std::process::id(), node.network.runtime.settings.stack_size);
    let spare = spares().and_then(|mut spares| {
        let index =
            spares.iter().rposition(|it| it.program == program && it.stack_size == stack_size)?;
        Some(spares.remove(index))
    });
    spare.is_some_and(|spare| spare.inbox.send(node.clone()).is_ok())
}

/// Waits for a while for another process, on a thread with that size of stack.
pub(super) fn wait_for_next(stack_size: usize) -> Option<PoolArc<Node>> {
    let ((inbox, next), id) = (mpsc::channel(), std::thread::current().id());
    spares()?.push(SpareThread { id, program: std::process::id(), stack_size, inbox });
    let mut node = None;
    thread::spin(|| {
        node = next.try_recv().ok();
        node.is_some()
    });
    while node.is_none() {
        match next.recv_timeout(KEEP_ALIVE) {
            // Unless it has just been taken, this drops the sender, and the next wait ends at once.
            Err(mpsc::RecvTimeoutError::Timeout) => {
                spares().into_iter().for_each(|mut spares| spares.retain(|it| it.id != id));
            }
            outcome => return outcome.ok(),
        }
    }
    node
}
