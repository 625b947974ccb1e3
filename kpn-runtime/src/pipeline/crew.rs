//! The threads of a chain: how each is started when it is first called, sleeps, and is woken.
//!
//! A chain cannot call on the runtime's workers directly. So for each worker that it wants, it starts
//! a process that takes turns, in a network of its own. No member keeps the chain alive while it
//! rests, so the end of a pipeline never waits for one to be scheduled.

use super::bell::Bell;
use super::policy::WATCH_PERIOD;
use super::roster::{READER, Staffing};
use super::scope::WorkHandle;
use super::step::{POINT, step};
use super::work::Rest;
use crate::inspect::metrics::Tracer;
use crate::memory::PoolArc;
use crate::network::Settings;
use crate::process::{In, Step, Wiring};
use crate::scheduler::timer::{self, TimerWaker};
use crate::sync::clock::Nanos;
use crate::sync::thread::{self, Backoff};
use crate::{Runtime, channel};
use std::io;
use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::task::{Poll, Wake};

pub(super) struct Crew {
    pub(super) staffing: Staffing,
    /// The number by which the pipeline goes in a trace.
    pub(super) id: u32,
    pub(super) tracer: Tracer,
    runtime: Arc<Runtime>,
    stack_size: usize,
    pub(super) chain: WorkHandle,
    /// One for each member, once it has been started.
    bells: Box<[OnceLock<Arc<Bell>>]>,
    watcher: Arc<TimerWaker>,
}

struct Watcher(WorkHandle);

impl Wake for Watcher {
    fn wake(self: Arc<Self>) {
        self.0.upgrade().inspect(|chain| chain.work().watch());
    }
}

impl Crew {
    pub(super) fn new(
        chain: WorkHandle,
        runtime: Arc<Runtime>,
        settings: &Settings,
        staffing: Staffing,
        members: usize,
        id: u32,
    ) -> Self {
        let watcher = Arc::<TimerWaker>::default();
        let (tracer, stack_size) = (settings.tracer.clone(), settings.stack_size);
        watcher.wake_with(&PoolArc::new(Arc::new(Watcher(chain.clone())).into()));
        let bells = (0..members).map(|_| OnceLock::new()).collect();
        Crew { staffing, id, tracer, runtime, stack_size, chain, bells, watcher }
    }

    /// The reader asks for this before it first looks for a delivery.
    pub(super) fn readers_bell(&self) -> &Bell {
        let bell = self.bells[READER].get_or_init(Arc::default);
        bell.belongs_to_this_thread();
        bell
    }

    /// Every look is at a multiple of the period, so that one wake-up of the timer's thread serves all
    /// pipelines.
    pub(super) fn call_watcher(&self, now: Nanos) -> io::Result<()> {
        timer::set((now + WATCH_PERIOD / 2).next_multiple_of(WATCH_PERIOD), &self.watcher)
    }

    /// Wakes the member, or starts it. Fails if the system refuses a thread.
    pub(super) fn call(&self, member: usize) -> io::Result<()> {
        if let Some(bell) = self.bells[member].get() {
            bell.ring();
            return Ok(());
        }
        let bell = self.bells[member].get_or_init(Arc::default).clone();
        let own = CrewMember { chain: self.chain.clone(), member, bell };
        if !self.staffing.worker_members().contains(&member) {
            return thread::spawn("kpn pipeline".to_owned(), self.stack_size, move || {
                own.on_own_thread()
            });
        }
        let (name, (sender, mut receiver)) = (step!("pipeline"), channel::<()>(1));
        own.bell.belongs_to_reader_of(receiver.channel());
        let mut wiring = Wiring::new(name.info);
        let port = wiring.input(receiver);
        self.runtime.spawn(wiring.exclusive(async move {
            let _keeps_the_channel_open = sender;
            own.on_workers(port).await;
            Ok(Step::End)
        }));
        Ok(())
    }

    /// Wakes every member that has been started.
    pub(super) fn ring_all(&self) {
        self.bells.iter().filter_map(OnceLock::get).for_each(|bell| bell.ring());
    }
}

/// What the thread or the process of one member has.
struct CrewMember {
    chain: WorkHandle,
    member: usize,
    bell: Arc<Bell>,
}

impl CrewMember {
    /// Works until there has been nothing to do for a while.
    fn work(&self) -> Rest {
        let nudge = || _ = self.chain.upgrade().inspect(|chain| chain.work().nudge());
        loop {
            match self
                .chain
                .upgrade()
                .map_or(Rest::ForGood, |chain| chain.work().carry(self.member))
            {
                Rest::UntilCalled if self.bell.spin(nudge) => {}
                rest => return rest,
            }
        }
    }

    fn on_own_thread(self) {
        self.bell.belongs_to_this_thread();
        while let Rest::UntilCalled = self.work() {
            let mut backoff = Backoff::default();
            while !self.bell.answer() {
                thread::park(backoff.next());
            }
        }
    }

    async fn on_workers(self, port: In<()>) {
        loop {
            match self.work() {
                Rest::Briefly => self.bell.ring(),
                Rest::UntilCalled => {}
                Rest::ForGood => return,
            }
            // It suspends at least once, so that other processes get a go. If the bell has rung by then,
            // the runtime has been told too, and soon polls it again.
            let mut has_suspended = false;
            std::future::poll_fn(|context| {
                if std::mem::replace(&mut has_suspended, true) && self.bell.answer() {
                    return Poll::Ready(());
                }
                pin!(port.recv(POINT)).poll(context).map(drop)
            })
            .await;
        }
    }
}
