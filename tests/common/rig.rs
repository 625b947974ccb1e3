//! The runtimes that the tests run on.

use super::{in_time, until};
use kpn_runtime::{Engine, Error, Network, Process, Runtime, Sender, channel};
use std::fmt;
use std::ops::Deref;
use std::time::Duration;

/// So short that a worker which is merely late is taken over too.
pub const PATIENCE: Duration = Duration::from_millis(1);

/// How to build a runtime.
#[derive(Clone, Copy)]
pub struct Setup {
    pub engine: Engine,
    pub workers: usize,
    pub chaos: Option<u64>,
}

pub const SETUPS: [Setup; 8] = [
    Setup::new(Engine::Sequential, 0),
    Setup::new(Engine::LockFree, 0),
    Setup::new(Engine::LockFree, 1),
    Setup::new(Engine::LockFree, 2),
    Setup::new(Engine::LockFree, 5),
    Setup::new(Engine::Exclusive, 0),
    Setup::new(Engine::Exclusive, 2),
    Setup::chaos(1, 2),
];

impl Setup {
    pub const fn new(engine: Engine, workers: usize) -> Self {
        Self { engine, workers, chaos: None }
    }

    pub const fn chaos(seed: u64, workers: usize) -> Self {
        Self { engine: Engine::LockFree, workers, chaos: Some(seed) }
    }

    /// Those that pass `filter` and `KPN_SETUP`.
    pub fn selected(filter: fn(Setup) -> bool) -> impl Iterator<Item = Setup> {
        let wanted = std::env::var("KPN_SETUP").unwrap_or_default();
        SETUPS
            .into_iter()
            .filter(move |&setup| filter(setup) && setup.to_string().contains(&wanted))
    }

    /// True of one setup of each engine, for tests that take long.
    pub fn is_typical(self) -> bool {
        self.chaos.is_none() && (self.workers == 2 || self.engine == Engine::Sequential)
    }

    pub fn is_lock_free(self) -> bool {
        self.engine == Engine::LockFree
    }

    /// Whether a plain process may be taken from a worker that is merely late.
    pub fn may_replay(self) -> bool {
        self.chaos.is_some() || (self.is_lock_free() && self.workers > 1)
    }

    pub fn build(self) -> Rig {
        self.limited(2 << 30)
    }

    pub fn limited(self, bytes: usize) -> Rig {
        let mut builder = Runtime::builder().engine(self.engine).memory_limit(bytes).patience(PATIENCE);
        if self.engine != Engine::Sequential {
            builder = builder.workers(self.workers);
        }
        if let Some(seed) = self.chaos {
            builder = builder.chaos(seed);
        }
        Rig { setup: self, runtime: builder.build().unwrap() }
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.engine, self.chaos) {
            (Engine::Sequential, _) => write!(f, "sequential"),
            (Engine::Exclusive, _) => write!(f, "exclusive/{}", self.workers),
            (_, Some(seed)) => write!(f, "chaos({seed})/{}", self.workers),
            (_, None) => write!(f, "lock-free/{}", self.workers),
        }
    }
}

/// A runtime that knows how it was built.
pub struct Rig {
    pub setup: Setup,
    pub runtime: Runtime,
}

impl Deref for Rig {
    type Target = Runtime;

    fn deref(&self) -> &Runtime {
        &self.runtime
    }
}

impl Rig {
    /// All that a network sends to the host, and its result.
    pub fn outcome<T: Send + 'static>(
        &self,
        network: impl FnOnce(Sender<T>) -> Process,
    ) -> (Vec<T>, Result<(), Error>) {
        let (out, tokens) = channel(4);
        let running = self.spawn(network(out));
        (tokens.into_iter().collect(), running.join())
    }

    /// All that a network sends to the host. It must succeed.
    #[track_caller]
    pub fn output<T: Send + 'static>(&self, network: impl FnOnce(Sender<T>) -> Process) -> Vec<T> {
        let (tokens, result) = self.outcome(network);
        if let Err(error) = result {
            panic!("{error}");
        }
        tokens
    }

    /// Waits for `condition`, polling the network only if nobody else would run it.
    #[track_caller]
    pub fn until(&self, network: &Network, mut condition: impl FnMut() -> bool) {
        until(|| {
            if self.setup.workers == 0 {
                let _ = network.poll();
            }
            condition()
        });
    }

    /// Checks that the runtime still runs a network.
    #[track_caller]
    pub fn assert_usable(&self) {
        assert_eq!(self.output(|v| super::Count(3, v)), [0, 1, 2]);
    }
}

/// Runs `test` with each setup that passes `filter`, on a thread named for it, with a time limit.
pub fn with_setups(filter: fn(Setup) -> bool, test: impl Fn(Setup) + Copy + Send + 'static) {
    for setup in Setup::selected(filter) {
        in_time(&setup.to_string(), move || test(setup));
    }
}

/// Runs `test` on each runtime that passes `filter`.
pub fn on(filter: fn(Setup) -> bool, test: impl Fn(&Rig) + Copy + Send + 'static) {
    with_setups(filter, move |setup| test(&setup.build()));
}

/// Runs `test` on every runtime.
pub fn everywhere(test: impl Fn(&Rig) + Copy + Send + 'static) {
    on(|_| true, test);
}

/// Runs `test` on every runtime, with a memory limit.
pub fn limited_to(bytes: usize, test: impl Fn(&Rig) + Copy + Send + 'static) {
    with_setups(|_| true, move |setup| test(&setup.limited(bytes)));
}
