//! A blocking process on its own thread: the thesis's hard node.

use super::audit::{self, Urgency};
use super::{Node, Post, Task, check_stray_panic, report};
use crate::channel::{Author, Channel, Side};
use crate::process::{Executor, Exit, Outcome, Scratch, Style, with_allowance};
use crate::reclaim::{Budget, Shared};
use crate::sync::thread::{self, Backoff};
use crate::sync::{Acquire, AtomicU32, Relaxed, SeqCst, fence, freeze_point};

/// Of several threads started for one process, the first to take its machine runs it.
pub(super) fn start(post: Post<'_>, node: &Shared<Node>) {
    freeze_point!("birth: before starting a thread");
    let own = node.clone();
    let (name, stack_size) = (format!("kpn {}", node.info.name), node.net.hub.settings.stack_size);
    if let Err(error) = thread::spawn(name, stack_size, move || run(own)) {
        node.net.fail(post, report::no_thread(node, error));
        if let Some(task) = Task::build(post, node.clone(), None, |_| ()) {
            Task::end(task, post, None, Exit::Ends);
        }
    }
}

struct Alone<'a> {
    node: &'a Node,
    alerts: &'a AtomicU32,
    seen: u32,
}

impl Author for Alone<'_> {
    fn is_current(&self) -> bool {
        true
    }

    fn budget(&self) -> Option<&Shared<Budget>> {
        Some(&self.node.net.budget)
    }

    fn wants_tiny_blocks(&self) -> bool {
        self.node.net.hub.settings.style == Style::Chaotic
    }
}

impl Executor for Alone<'_> {
    fn wake(&self, channel: &Channel, side: Side) {
        Post::Remote(Some(&self.node.net.hub)).wake(channel, side);
    }

    fn is_interrupted(&self) -> bool {
        self.alerts.load(Acquire) != self.seen
    }

    fn is_doomed(&self) -> bool {
        self.node.check_budget(Post::Remote(None));
        self.node.is_doomed()
    }

    fn disturb(&self) -> u32 {
        1
    }
}

fn run(node: Shared<Node>) {
    let hub = node.net.hub.clone();
    let post = Post::Remote(Some(&hub));
    let Some(mut task) = Task::build(post, node, None, |_| ()) else { return };
    task.node.waker.swap(Some(Shared::new(thread::unparker())));
    let mut scratch = Scratch::default();
    let exit = loop {
        if task.must_leave() {
            break Exit::Ends;
        }
        let Task { proxy, node, slot, alerts, .. } = &mut *task;
        with_allowance(node.net.budget.left());
        let executor = Alone { node, alerts: &slot.alerts, seen: *alerts };
        let started = node.begin_slice();
        let (outcome, length) = proxy.run(&executor, Style::Eager, &mut scratch);
        node.end_slice(started, length);
        // Pairs with the fence of a peer that is about to wait.
        fence(SeqCst);
        proxy.owed_wakes(&scratch, |channel, side| post.wake(channel, side));
        node.check_budget(post);
        check_stray_panic(post, node);
        match outcome {
            Outcome::Waits(port) => wait(&task, port),
            Outcome::Yields => {}
            Outcome::Exits => break scratch.exit.take().unwrap_or(Exit::Ends),
        }
    };
    Task::end(task, post, None, exit);
}

fn wait(task: &Task, port: u32) {
    let link = &task.node.links[port as usize];
    let (port, hub) = (task.proxy.port(port), &task.node.net.hub);
    let is_over = || !port.is_blocked() || task.slot.alerts.load(Acquire) != task.alerts;
    if thread::spin(is_over) {
        return;
    }
    task.node.point.store(task.proxy.point(), Relaxed);
    let (mut backoff, mut is_new) = (Backoff::default(), true);
    loop {
        port.announce_wait();
        fence(SeqCst);
        if is_over() {
            return;
        }
        if is_new {
            hub.agenda.note_waits();
        }
        // After a wake-up, the auditor may have seen the want cleared, and must look again.
        is_new = thread::park(backoff.next()) || link.channel.endpoint(link.side).want() == 0;
        if !is_new {
            audit::if_due(Post::Remote(Some(hub)), hub, Urgency::Idle);
        }
    }
}
