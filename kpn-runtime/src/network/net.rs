//! A network's state: whether it is open, has failed, or has processes left.
//!
//! `live` rises before a process is born and falls after it is done, so 0 is certain. A frozen
//! runner can leave it too high, and then the slots decide: a parent starts its children, changes
//! the gate and only then is done, so a scan under an unchanged gate misses no generation.

use super::books::Books;
use super::hub::next_id;
use super::registry::{Slot, Span};
use super::{Hub, Node, Post};
use crate::channel::{Ending, Side};
use crate::error::Failing;
use crate::process::Mode;
use crate::reclaim::{Budget, CountedCell, PanicScope, Shared, Table, contain};
use crate::schedule::Phase;
use crate::sync::{AtomicBool, AtomicU64, AtomicUsize, Relaxed, SeqCst, fence, freeze_point};
use crate::{Error, ErrorKind};
use std::sync::Arc;
use std::task::Waker;

// The gate: two final flags, the number of threads inside `add`, and a version.
const JOINED: u64 = 1;
const FAILED: u64 = 2;
const ADDER: u64 = 4;
const VERSION: u64 = 1 << 24;

pub(crate) struct Net {
    pub(crate) id: u64,
    pub(crate) hub: Arc<Hub>,
    pub(crate) budget: Shared<Budget>,
    pub(super) span: Span,
    pub(crate) books: Books,
    gate: AtomicU64,
    live: AtomicUsize,
    /// How many of those are blocking processes.
    threads: AtomicUsize,
    error: CountedCell<Error>,
    /// Those to wake when the network may have finished.
    pub(crate) joiners: Table<CountedCell<Waker>>,
    has_handle: AtomicBool,
    has_lease: AtomicBool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Busy,
    /// The result is known, but this many processes have yet to leave.
    Leaving(usize),
    Empty,
}

impl Net {
    pub(crate) fn new(hub: &Arc<Hub>) -> Shared<Self> {
        hub.take_lease();
        Shared::new(Net {
            id: next_id(),
            hub: hub.clone(),
            budget: Shared::new(Budget::new(hub.settings.memory_limit)),
            span: Span::default(),
            books: Books::open(),
            gate: AtomicU64::new(0),
            live: AtomicUsize::new(0),
            threads: AtomicUsize::new(0),
            error: CountedCell::default(),
            joiners: Table::default(),
            has_handle: AtomicBool::new(true),
            has_lease: AtomicBool::new(true),
        })
    }

    pub(crate) fn living(&self) -> impl Iterator<Item = (u32, &'static Slot, Phase)> {
        self.span.living().filter(|(_, slot, _)| slot.network.load(Relaxed) == self.id)
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = Shared<Node>> {
        self.living()
            .filter_map(|(_, slot, _)| slot.node.get())
            .filter(|node| std::ptr::eq(&*node.net, self))
    }

    /// Runs `add` unless the network is closed, and keeps a `join` from closing it meanwhile.
    pub(super) fn while_open<T>(&self, load: T, add: impl FnOnce(T)) -> Result<(), T> {
        let enter = |gate| (gate & (JOINED | FAILED) == 0).then(|| gate + ADDER);
        if self.gate.fetch_update(SeqCst, SeqCst, enter).is_err() {
            return Err(load);
        }
        add(load);
        self.gate.fetch_add(VERSION - ADDER, SeqCst);
        self.report_if_idle();
        Ok(())
    }

    pub(super) fn count_in(&self, mode: Mode) {
        self.live.fetch_add(1, SeqCst);
        if mode == Mode::Blocking {
            self.threads.fetch_add(1, SeqCst);
        }
    }

    pub(super) fn count_out(&self, mode: Mode) {
        if mode == Mode::Blocking {
            self.threads.fetch_sub(1, SeqCst);
        }
        self.live.fetch_sub(1, SeqCst);
        freeze_point!("network: counted out");
        self.report_if_idle();
    }

    pub(super) fn note_births(&self) {
        self.gate.fetch_add(VERSION, SeqCst);
    }

    fn may_be_over(&self) -> bool {
        self.live.load(SeqCst) <= self.threads.load(SeqCst) || self.hub.has_stalled.load(Relaxed)
    }

    fn report_if_idle(&self) {
        if self.may_be_over() {
            self.wake_joiners();
            self.end_lease_if_over();
        }
    }

    pub(crate) fn wake_joiners(&self) {
        fence(SeqCst);
        for waker in self.joiners.iter().filter_map(CountedCell::get) {
            contain(|| waker.wake_by_ref());
        }
    }

    pub(crate) fn drop_handle(&self) {
        self.has_handle.store(false, SeqCst);
        self.end_lease_if_over();
    }

    fn end_lease_if_over(&self) {
        let is_closed =
            !self.has_handle.load(SeqCst) || self.gate.load(SeqCst) & (JOINED | FAILED) != 0;
        if is_closed && self.live.load(SeqCst) == 0 && self.has_lease.swap(false, SeqCst) {
            self.hub.end_lease();
        }
    }

    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.gate.load(SeqCst) & FAILED != 0
    }

    pub(crate) fn error(&self) -> Option<Error> {
        self.has_failed().then(|| self.error.get()).flatten().map(|error| Error::clone(&error))
    }

    /// How the network's streams finish now.
    pub(super) fn ending(&self) -> Ending {
        self.error().map_or(Ending::Ended, Ending::Failed)
    }

    /// The first failure stands, unless a `join` has returned `Ok`. Channels are closed from here,
    /// since a process may be stuck where it cannot close its own.
    pub(crate) fn fail(&self, post: Post<'_>, error: Error) {
        self.error.replace(None, Shared::new(error));
        let fail = |gate| (gate & (JOINED | FAILED) == 0).then_some(gate | FAILED);
        if self.gate.fetch_update(SeqCst, SeqCst, fail).is_err() {
            return;
        }
        // Pairs with the fence before a process's first step: one that is missed here sees the flag.
        fence(SeqCst);
        freeze_point!("network: failed");
        // The first failure stands, so a panic in the drop of a token has nowhere to go.
        let _scopes = (PanicScope::enter(), self.error().map(Failing::with));
        let ending = self.ending();
        for side in [Side::Writing, Side::Reading] {
            for node in self.nodes() {
                post.alert(node.id.slot);
                node.ends()
                    .filter(|end| end.1 == side)
                    .for_each(|(channel, _)| post.close(channel, side, &ending));
            }
        }
        self.wake_joiners();
        self.end_lease_if_over();
    }

    /// A child of `fork` has none of its parent's threads, and would wait for them for ever.
    pub(crate) fn fail_if_forked(&self) {
        if (!self.hub.is_workerless() || self.threads.load(SeqCst) > 0) && self.hub.is_inherited() {
            let text = "the network was started before a `fork`, and its threads stayed with the \
                        parent\nhelp: spawn it in the child, which may use the same runtime";
            self.fail(Post::Remote(None), Error::new(ErrorKind::Failed, text));
        }
    }

    /// How far the network is from its end, and the gate under which that holds.
    pub(crate) fn standing(&self) -> (Standing, u64) {
        let gate = self.gate.load(SeqCst);
        let standing = if gate & JOINED != 0 {
            Standing::Empty
        } else if gate & FAILED != 0 {
            let live = self.live.load(SeqCst);
            let is_empty = live == 0 || self.may_be_over() && self.living().next().is_none();
            if is_empty { Standing::Empty } else { Standing::Leaving(live) }
        } else if !gate.is_multiple_of(VERSION) || !self.may_be_over() {
            Standing::Busy
        } else if self.live.load(SeqCst) == 0 {
            Standing::Empty
        } else {
            self.scan()
        };
        if self.gate.load(SeqCst) == gate { (standing, gate) } else { self.standing_again() }
    }

    /// A join that lost a race is tried again by the wake-up that follows, or by its time-out.
    fn standing_again(&self) -> (Standing, u64) {
        let gate = self.gate.load(SeqCst);
        let is_over = gate & JOINED != 0 || gate % VERSION <= FAILED && self.live.load(SeqCst) == 0;
        (if is_over { Standing::Empty } else { Standing::Busy }, gate)
    }

    /// A blocking process that has been stopped may be stuck in a system call.
    fn scan(&self) -> Standing {
        let mut leaving = 0;
        for (_, slot, phase) in self.living() {
            if phase != Phase::Threaded || slot.node.get().is_some_and(|node| !node.is_unwanted()) {
                return Standing::Busy;
            }
            leaving += 1;
        }
        if leaving == 0 { Standing::Empty } else { Standing::Leaving(leaving) }
    }

    /// Gives the result, unless the gate has changed since `standing`.
    pub(crate) fn conclude(&self, gate: u64) -> Option<Result<(), Error>> {
        let (Ok(gate) | Err(gate)) = match gate & FAILED {
            0 => self.gate.compare_exchange(gate, gate | JOINED, SeqCst, SeqCst).map(|_| JOINED),
            _ => Ok(gate),
        };
        self.end_lease_if_over();
        if gate & JOINED != 0 { Some(Ok(())) } else { self.error().map(Err) }
    }
}

impl Drop for Net {
    fn drop(&mut self) {
        if self.has_lease.load(Relaxed) {
            self.hub.end_lease();
        }
    }
}
