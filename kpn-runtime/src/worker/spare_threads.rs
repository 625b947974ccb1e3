//! Keeps the threads of pipelines' sources for a moment, since starting one costs more than a short
//! pipeline does.
//!
//! A thread that has finished puts itself in a list, and waits at a channel of its own. Whoever
//! takes it from the list sends it the next process. The list's lock is only ever tried, so nobody
//! waits for it: at worst a new thread is started.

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
    let program = std::process::id();
    let stack_size = node.network.runtime.settings.stack_size;
    let spare = spares().and_then(|mut spares| {
        let index =
            spares.iter().rposition(|it| it.program == program && it.stack_size == stack_size)?;
        Some(spares.remove(index))
    });
    spare.is_some_and(|spare| spare.inbox.send(node.clone()).is_ok())
}

/// Waits for a while for another process, on a thread with that size of stack.
pub(super) fn wait_for_next(stack_size: usize) -> Option<PoolArc<Node>> {
    let (inbox, next) = mpsc::channel();
    let id = std::thread::current().id();
    spares()?.push(SpareThread { id, program: std::process::id(), stack_size, inbox });
    let mut node = None;
    thread::spin(|| {
        node = next.try_recv().ok();
        node.is_some()
    });
    while node.is_none() {
        match next.recv_timeout(KEEP_ALIVE) {
            // The thread cannot simply leave, since someone may just have taken it from the list.
            // It removes its entry, which drops the sender, and waits again. That wait ends at
            // once, either for lack of a sender or with the process.
            Err(mpsc::RecvTimeoutError::Timeout) => {
                if let Some(mut spares) = spares() {
                    spares.retain(|it| it.id != id);
                }
            }
            outcome => return outcome.ok(),
        }
    }
    node
}
