//! The Rust peers behind one interface, so that each workload is written once for all of them.
//!
//! Programs are `async`. On the peers that have a thread per process every operation blocks, so no
//! future is ever pending.

pub mod go;
pub mod tasks;
pub mod threads;

use super::{Contender, Job, Role, cores};
use tasks::{Kanal, Tokio};
use threads::{Crossbeam, Rtrb};

/// A kind of bounded channel, with the tasks or threads that go with it.
pub trait Peer: 'static {
    const NAME: &'static str;

    fn channel<T: Send + 'static>(capacity: usize) -> (Self::Tx<T>, Self::Rx<T>);
    fn spawn(process: impl Future<Output = ()> + Send + 'static);

    type Tx<T: Send + 'static>: Tx<T>;
    type Rx<T: Send + 'static>: Rx<T>;
}

pub trait Tx<T>: Send + 'static {
    fn put(&mut self, token: T) -> impl Future<Output = ()> + Send;

    /// From a thread outside the pool.
    fn put_blocking(&mut self, token: T) {
        threads::complete(self.put(token));
    }
}

pub trait Rx<T>: Send + 'static {
    fn get(&mut self) -> impl Future<Output = Option<T>> + Send;

    /// From a thread outside the pool.
    fn get_blocking(&mut self) -> Option<T> {
        threads::complete(self.get())
    }
}

/// A workload for any peer.
pub trait Program: Copy + Send + 'static {
    fn run<P: Peer>(self, size: i64) -> impl Future<Output = i64> + Send + 'static;
}

/// Adds a process that applies `f` to every token, and returns its output.
pub fn map<P: Peer>(
    mut input: P::Rx<i64>,
    capacity: usize,
    f: impl Fn(i64) -> i64 + Send + 'static,
) -> P::Rx<i64> {
    let (mut out, output) = P::channel(capacity);
    P::spawn(async move {
        while let Some(x) = input.get().await {
            let y = f(x);
            out.put(y).await;
        }
    });
    output
}

/// Adds a process that sends `numbers`, and returns its output.
pub fn count<P: Peer>(numbers: std::ops::Range<i64>, capacity: usize) -> P::Rx<i64> {
    let (mut out, output) = P::channel(capacity);
    P::spawn(async move {
        for x in numbers {
            out.put(x).await;
        }
    });
    output
}

pub async fn sum(mut input: impl Rx<i64>) -> i64 {
    let mut sum = 0i64;
    while let Some(x) = input.get().await {
        sum = sum.wrapping_add(x);
    }
    sum
}

/// tokio with its own channels and with kanal's, on one worker and on two.
pub fn on_tasks(program: impl Program, job: impl Fn() -> Job + Copy + 'static) -> Vec<Contender> {
    fn on<P: Peer>(
        program: impl Program,
        job: impl Fn() -> Job + Copy + 'static,
    ) -> [Contender; 2] {
        [1, 2].map(|workers| {
            Contender::new(Role::Peer, P::NAME, workers, move || {
                let job = job();
                job.check(tasks::run(workers, program.run::<P>(job.size)))
            })
        })
    }
    on::<Kanal>(program, job).into_iter().chain(on::<Tokio>(program, job)).collect()
}

/// A thread per process, with crossbeam's channels and with rtrb's, on one core and on two.
pub fn on_threads(program: impl Program, job: impl Fn() -> Job + Copy + 'static) -> Vec<Contender> {
    let mut contenders = on_threads_with::<Crossbeam>(program, job);
    contenders.extend(on_threads_with::<Rtrb>(program, job));
    contenders
}

pub fn on_threads_with<P: Peer>(
    program: impl Program,
    job: impl Fn() -> Job + Copy + 'static,
) -> Vec<Contender> {
    let contender = |cores| {
        Contender::new(Role::Peer, P::NAME, cores, move || {
            let job = job();
            job.check(cores::confined(cores, move || threads::run(program.run::<P>(job.size))))
        })
    };
    vec![contender(1), contender(2)]
}
