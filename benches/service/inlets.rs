//! Four threads send, and one reader adds their tokens up.

use crate::race::{Workload, contender};
use kpn_runtime::processes::Fold;
use kpn_runtime::{Receiver, Runtime, channel, inlet};
use std::sync::LazyLock;

const SENDERS: u64 = 4;
const TOKENS: u64 = 1_000_000;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(Runtime::new);

trait Token: Send + 'static {
    fn of(number: u64) -> Self;
    fn value(self) -> u64;
}

impl Token for u64 {
    fn of(number: u64) -> Self {
        number
    }

    fn value(self) -> u64 {
        self
    }
}

impl Token for String {
    fn of(number: u64) -> Self {
        number.to_string()
    }

    fn value(self) -> u64 {
        self.len() as u64
    }
}

/// Each thread gets a clone of `send`, and the stream ends when the last is dropped.
fn fan_in<T: Token>(
    tokens: u64,
    send: impl Fn(T) + Clone + Send,
    sum: impl FnOnce() -> u64,
) -> u64 {
    std::thread::scope(|scope| {
        for send in std::iter::repeat_n(send, SENDERS as usize) {
            scope.spawn(move || (0..tokens / SENDERS).map(T::of).for_each(send));
        }
        sum()
    })
}

fn by_iterator<T: Token>(tokens: Receiver<T>) -> u64 {
    tokens.into_iter().map(T::value).sum()
}

fn by_recv<T: Token>(mut tokens: Receiver<T>) -> u64 {
    std::iter::from_fn(|| tokens.recv()).map(T::value).sum()
}

fn by_process<T: Token>(tokens: Receiver<T>) -> u64 {
    let (v, mut total) = channel(1);
    RUNTIME.spawn(Fold(0, |sum, token: T| sum + token.value(), tokens, v));
    total.recv().unwrap()
}

fn workload<T: Token>(
    name: &'static str,
    capacity: usize,
    sum: fn(Receiver<T>) -> u64,
) -> Workload {
    let kpn = move || {
        let (sender, receiver) = inlet(capacity);
        fan_in(TOKENS, move |token| sender.send(token).unwrap(), || sum(receiver))
    };
    let crossbeam = move || {
        let (sender, receiver) = match capacity {
            usize::MAX => crossbeam_channel::unbounded(),
            _ => crossbeam_channel::bounded(capacity),
        };
        let sum = || receiver.into_iter().map(T::value).sum();
        fan_in(TOKENS, move |token| sender.send(token).unwrap(), sum)
    };
    let contenders = vec![contender("kpn", kpn), contender("crossbeam-channel", crossbeam)];
    Workload { name, contenders }
}

pub fn all() -> Vec<Workload> {
    vec![
        workload::<u64>("inlet of 1,024, into a process", 1024, by_process),
        workload::<u64>("inlet of 1,024, into an iterator", 1024, by_iterator),
        workload::<u64>("inlet of 1,024, into `recv`", 1024, by_recv),
        workload::<u64>("inlet of 64, into a process", 64, by_process),
        workload::<u64>("inlet of 64, into an iterator", 64, by_iterator),
        workload::<u64>("inlet with no bound, into a process", usize::MAX, by_process),
        workload::<String>("inlet of 1,024 strings, into a process", 1024, by_process),
    ]
}
