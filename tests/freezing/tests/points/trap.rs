//! The hook: what happens to a thread that reaches a freeze point.

use kpn_freezing::{Dice, wait_until};
use kpn_runtime::__private::freeze;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Condvar, Mutex, RwLock};
use std::time::Duration;

pub static DICE: Dice = Dice::new(1);
static TRAP: RwLock<Option<Arc<Trap>>> = RwLock::new(None);

/// Long enough for a stall to be noticed.
const NAP: Duration = Duration::from_millis(4);

/// What becomes of a thread that is caught.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fate {
    /// Frozen until the output has been checked and the network joined.
    ForEver,
    /// Released when the others have gone on for a while without it.
    Late,
    /// Released late, and a few points later frozen for ever.
    Twice,
}

pub struct Trap {
    point: &'static str,
    fate: Fate,
    /// How many threads to catch.
    quota: u64,
    /// A visit is caught with a chance of one in this many.
    odds: AtomicU64,
    caught: AtomicU64,
    /// The points that all threads have passed: a measure of progress.
    passed: AtomicU64,
    visits: Mutex<BTreeMap<&'static str, u64>>,
    /// Whether to stall threads briefly, since some steps are taken only then.
    provokes: AtomicBool,
    /// The same, for a stall of a worker that has a team.
    provokes_team: AtomicBool,
    is_open: Mutex<bool>,
    opened: Condvar,
}

thread_local! {
    static IS_PREY: bool = std::thread::current().name().is_some_and(|name| {
        name.starts_with("kpn worker") || name == "kpn poller"
    });
    /// The points that this thread may pass before it freezes again.
    static REPRIEVE: Cell<Option<u64>> = const { Cell::new(None) };
}

fn hook(point: &'static str) {
    if IS_PREY.with(|is_prey| *is_prey) {
        let trap = TRAP.read().unwrap().clone();
        trap.inspect(|trap| trap.reach(point));
    }
}

impl Trap {
    pub fn set(point: &'static str, fate: Fate, quota: u64) -> Arc<Trap> {
        let trap = Arc::new(Trap {
            point,
            fate,
            quota,
            odds: AtomicU64::new(1),
            caught: AtomicU64::new(0),
            passed: AtomicU64::new(0),
            visits: Mutex::default(),
            provokes: AtomicBool::new(false),
            provokes_team: AtomicBool::new(false),
            is_open: Mutex::new(false),
            opened: Condvar::new(),
        });
        *TRAP.write().unwrap() = Some(trap.clone());
        freeze::set_hook(&(hook as fn(&'static str)));
        trap
    }

    /// A trap that catches nobody, and counts the visits to every point.
    pub fn survey() -> Arc<Trap> {
        Trap::set("", Fate::Late, 0)
    }

    pub fn aim(&self, odds: u64, provokes: bool) {
        self.odds.store(odds.max(1), SeqCst);
        self.provokes.store(provokes, SeqCst);
        self.provokes_team.store(provokes, SeqCst);
    }

    pub fn is_full(&self) -> bool {
        self.caught.load(SeqCst) == self.quota
    }

    pub fn take_visits(&self) -> BTreeMap<&'static str, u64> {
        std::mem::take(&mut self.visits.lock().unwrap())
    }

    /// Releases everyone.
    pub fn open(&self) {
        *TRAP.write().unwrap() = None;
        *self.is_open.lock().unwrap() = true;
        self.opened.notify_all();
    }

    fn reach(&self, point: &'static str) {
        self.passed.fetch_add(1, SeqCst);
        if let Some(left) = REPRIEVE.get() {
            REPRIEVE.set(left.checked_sub(1));
            return if left == 0 {
                self.hold()
            };
        }
        if self.quota == 0 {
            *self.visits.lock().unwrap().entry(point).or_default() += 1;
        }
        let provokes = match point {
            "worker: claimed" | "process: step over" => Some(&self.provokes),
            "fast path: member seated" => Some(&self.provokes_team),
            _ => None,
        };
        let take_place = |caught| (caught < self.quota).then_some(caught + 1);
        if point == self.point
            && DICE.roll(self.odds.load(SeqCst)) == 0
            && self.caught.fetch_update(SeqCst, SeqCst, take_place).is_ok()
        {
            match self.fate {
                Fate::ForEver => self.hold(),
                Fate::Late => self.delay(),
                Fate::Twice => {
                    self.delay();
                    REPRIEVE.set(Some(DICE.roll(6)));
                }
            }
        } else if let Some(provokes) = provokes
            && DICE.roll(16) == 0
            && provokes.swap(false, SeqCst)
        {
            std::thread::sleep(2 * NAP);
        }
    }

    fn hold(&self) {
        drop(self.opened.wait_while(self.is_open.lock().unwrap(), |is_open| !*is_open));
    }

    /// Waits for the others to pass some points, from a few to a few thousand. The wait is in steps
    /// of its own, so that the thread thaws in the midst of their work.
    fn delay(&self) {
        std::thread::sleep(NAP / 4);
        let goal = self.passed.load(SeqCst) + (4 << DICE.roll(10));
        wait_until(|| self.passed.load(SeqCst) >= goal || *self.is_open.lock().unwrap());
    }
}
