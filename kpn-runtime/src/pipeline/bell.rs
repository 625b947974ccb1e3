//! Wakes one member of a chain's crew, whether that is a thread or a process.
//!
//! A ring sets a flag before it wakes the sleeper, and the sleeper looks at the flag before it sleeps
//! again. So a ring that comes early is not lost.

use crate::channel::{Channel, Side};
use crate::memory::PoolArc;
use crate::network::SchedulerHandle;
use crate::sync::thread;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::Thread;

#[derive(Default)]
pub(super) struct Bell {
    is_rung: AtomicBool,
    /// It is set before the member first goes idle.
    sleeper: OnceLock<Sleeper>,
}

enum Sleeper {
    Thread(Thread),
    /// A process can wait only on a channel. Nothing is ever sent on this one.
    Process(PoolArc<Channel>),
}

impl Bell {
    pub(super) fn ring(&self) {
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

    pub(super) fn belongs_to_this_thread(&self) {
        self.sleeper.get_or_init(|| Sleeper::Thread(std::thread::current()));
    }

    /// Its member is the process that waits to read this channel.
    pub(super) fn belongs_to_reader_of(&self, channel: PoolArc<Channel>) {
        self.sleeper.get_or_init(|| Sleeper::Process(channel));
    }
}
