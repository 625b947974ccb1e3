//! The threads of a chain: how each is started when it is first called, sleeps, and is woken.
//!
//! A worker's lane is a process that runs once, in a network of its own. None of the threads keeps
//! the chain alive while it rests, so the end of a pipeline never waits for one to be scheduled.

use super::policy::WATCH_PERIOD;
use super::roster::{READER, Staffing};
use super::scope::WorkHandle;
use super::step::{POINT, step};
use crate::channel::{Channel, Side};
use crate::inspect::metrics::Tracer;
use crate::memory::PoolArc;
use crate::network::{SchedulerHandle, Settings};
use crate::process::{In, Step, Wiring};
use crate::scheduler::timer::{self, TimerWaker};
use crate::sync::clock::Nanos;
use crate::sync::thread::{self, Backoff};
use crate::{Runtime, channel};
use std::io;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::task::{Poll, Wake};
use std::thread::Thread;

/// A chain, as the threads that work on it see it.
pub(super) trait Work: Send + Sync {
    /// Takes turns in that lane until it should rest.
    fn carry(&self, lane: usize) -> Rest;
    /// Passes on what slow turns have finished. A thread does this before it goes to sleep.
    fn nudge(&self);
    /// Calls a thread for the stages whose alarms have rung.
    fn rouse(&self);
    /// The watcher's look.
    fn watch(&self);
    /// For a chain that has been stopped: drops what its last turns have finished.
    fn settle(&self) -> Unsettled;
}

/// For how long a lane rests.
pub(super) enum Rest {
    Briefly,
    UntilCalled,
    ForGood,
}

/// The turns that are still in progress in a chain that has been stopped.
#[derive(Default)]
pub(super) struct Unsettled {
    /// When the latest of those that draw from an iterator began.
    pub(super) drawing_since: Option<Nanos>,
    pub(super) is_in_closure: bool,
}

/// Wakes one lane.
#[derive(Default)]
pub(super) struct Bell {
    is_rung: AtomicBool,
    /// It is set before the lane first goes idle.
    sleeper: OnceLock<Sleeper>,
}

enum Sleeper {
    Thread(Thread),
    /// A process can wait only on a channel. Nothing is ever sent on this one.
    Process(PoolArc<Channel>),
}

impl Bell {
    fn ring(&self) {
        self.is_rung.store(true, SeqCst);
        match self.sleeper.get() {
            Some(Sleeper::Thread(thread)) => thread.unpark(),
            Some(Sleeper::Process(channel)) => {
                SchedulerHandle::remote(None).wake(channel, Side::Reading)
            }
            None => {}
        }
    }

    /// Whether it has rung since the last call.
    pub(super) fn answer(&self) -> bool {
        self.is_rung.load(SeqCst) && self.is_rung.swap(false, SeqCst)
    }

    /// Waits for a short while, and returns whether it has rung. If not, `last_resort` may ring it.
    pub(super) fn spin(&self, last_resort: impl FnOnce()) -> bool {
        thread::spin(|| self.answer()) || {
            last_resort();
            self.answer()
        }
    }

    fn belongs_to_this_thread(&self) {
        self.sleeper.get_or_init(|| Sleeper::Thread(std::thread::current()));
    }
}

pub(super) struct Crew {
    pub(super) staffing: Staffing,
    /// The number by which the pipeline goes in a trace.
    pub(super) id: u32,
    pub(super) tracer: Tracer,
    runtime: Arc<Runtime>,
    stack_size: usize,
    pub(super) chain: WorkHandle,
    /// One for each lane, once it has been started.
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
        lanes: usize,
        id: u32,
    ) -> Self {
        let watcher = Arc::<TimerWaker>::default();
        let (tracer, stack_size) = (settings.tracer.clone(), settings.stack_size);
        watcher.wake_with(&PoolArc::new(Arc::new(Watcher(chain.clone())).into()));
        let bells = (0..lanes).map(|_| OnceLock::new()).collect();
        Crew { staffing, id, tracer, runtime, stack_size, chain, bells, watcher }
    }

    /// The reader asks for this before it first looks for a delivery.
    pub(super) fn readers_bell(&self) -> &Bell {
        let bell = self.bells[READER].get_or_init(Arc::default);
        bell.belongs_to_this_thread();
        bell
    }

    /// Looks fall on a grid, so that one wake-up of the timer's thread serves every pipeline.
    pub(super) fn call_watcher(&self, now: Nanos) -> io::Result<()> {
        timer::set((now + WATCH_PERIOD / 2).next_multiple_of(WATCH_PERIOD), &self.watcher)
    }

    /// Wakes the lane, or starts it. Fails if the system refuses a thread.
    pub(super) fn call(&self, lane: usize) -> io::Result<()> {
        if let Some(bell) = self.bells[lane].get() {
            bell.ring();
            return Ok(());
        }
        let bell = self.bells[lane].get_or_init(Arc::default).clone();
        let hand = Hand { chain: self.chain.clone(), lane, bell };
        if !self.staffing.worker_lanes().contains(&lane) {
            return thread::spawn("kpn pipeline".to_owned(), self.stack_size, move || {
                hand.on_own_thread()
            });
        }
        let (name, (sender, mut receiver)) = (step!("pipeline"), channel::<()>(1));
        hand.bell.sleeper.get_or_init(|| Sleeper::Process(receiver.channel()));
        let mut wiring = Wiring::new(name.info);
        let port = wiring.input(receiver);
        self.runtime.spawn(wiring.exclusive(async move {
            let _keeps_the_channel_open = sender;
            hand.on_workers(port).await;
            Ok(Step::End)
        }));
        Ok(())
    }

    /// Wakes every lane that has been started.
    pub(super) fn ring_all(&self) {
        self.bells.iter().filter_map(OnceLock::get).for_each(|bell| bell.ring());
    }
}

/// What runs in one lane.
struct Hand {
    chain: WorkHandle,
    lane: usize,
    bell: Arc<Bell>,
}

impl Hand {
    /// Works until there has been nothing to do for a while.
    fn work(&self) -> Rest {
        let nudge = || _ = self.chain.upgrade().inspect(|chain| chain.work().nudge());
        loop {
            match self.chain.upgrade().map_or(Rest::ForGood, |chain| chain.work().carry(self.lane))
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
            // A process that is woken while it runs does not stay suspended.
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
