//! A thread per process.

use super::{Peer, Rx, Tx};
use crate::suite::timed;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::thread::{self, JoinHandle};
use std::time::Duration;

thread_local! {
    static STARTED: RefCell<Vec<JoinHandle<()>>> = const { RefCell::new(Vec::new()) };
}

/// Runs a future that blocks instead of being pending.
pub fn complete<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => unreachable!("blocking channels are never pending"),
    }
}

/// Times `main`, then waits for the threads that it started.
pub fn run<T>(main: impl Future<Output = T>) -> (T, Duration) {
    let outcome = timed(|| complete(main));
    STARTED.take().into_iter().for_each(|thread| thread.join().unwrap());
    outcome
}

fn start(process: impl Future<Output = ()> + Send + 'static) {
    let thread = thread::spawn(|| complete(process));
    STARTED.with_borrow_mut(|started| started.push(thread));
}

pub struct Crossbeam;

impl Peer for Crossbeam {
    const NAME: &'static str = "crossbeam";
    type Tx<T: Send + 'static> = crossbeam_channel::Sender<T>;
    type Rx<T: Send + 'static> = crossbeam_channel::Receiver<T>;

    fn channel<T: Send + 'static>(capacity: usize) -> (Self::Tx<T>, Self::Rx<T>) {
        crossbeam_channel::bounded(capacity)
    }

    fn spawn(process: impl Future<Output = ()> + Send + 'static) {
        start(process);
    }
}

impl<T: Send + 'static> Tx<T> for crossbeam_channel::Sender<T> {
    async fn put(&mut self, token: T) {
        assert!(self.send(token).is_ok());
    }
}

impl<T: Send + 'static> Rx<T> for crossbeam_channel::Receiver<T> {
    async fn get(&mut self) -> Option<T> {
        self.recv().ok()
    }
}

/// rtrb cannot wait, so its users poll. Spinning pays only where the other side is about to
/// answer, which is on rings of one token; otherwise the core is given up at once.
fn pause(capacity: usize, attempts: &mut u32) {
    *attempts += 1;
    if capacity == 1 && *attempts < 16 { std::hint::spin_loop() } else { thread::yield_now() }
}

/// Waits for room, and returns how much there is.
pub fn room<T>(ring: &rtrb::Producer<T>) -> usize {
    let mut attempts = 0;
    loop {
        match ring.slots() {
            0 => pause(ring.buffer().capacity(), &mut attempts),
            slots => return slots,
        }
    }
}

/// Waits for tokens, and returns how many there are, or `None` at the end of the stream.
pub fn tokens<T>(ring: &rtrb::Consumer<T>) -> Option<usize> {
    let mut attempts = 0;
    loop {
        let ended = ring.is_abandoned();
        std::sync::atomic::fence(std::sync::atomic::Ordering::Acquire);
        match ring.slots() {
            0 if ended => return None,
            0 => pause(ring.buffer().capacity(), &mut attempts),
            slots => return Some(slots),
        }
    }
}

pub struct Rtrb;

impl Peer for Rtrb {
    const NAME: &'static str = "rtrb by token";
    type Tx<T: Send + 'static> = rtrb::Producer<T>;
    type Rx<T: Send + 'static> = rtrb::Consumer<T>;

    fn channel<T: Send + 'static>(capacity: usize) -> (Self::Tx<T>, Self::Rx<T>) {
        rtrb::RingBuffer::new(capacity)
    }

    fn spawn(process: impl Future<Output = ()> + Send + 'static) {
        start(process);
    }
}

impl<T: Send + 'static> Tx<T> for rtrb::Producer<T> {
    async fn put(&mut self, token: T) {
        if let Err(rtrb::PushError::Full(token)) = self.push(token) {
            room(self);
            assert!(self.push(token).is_ok());
        }
    }
}

impl<T: Send + 'static> Rx<T> for rtrb::Consumer<T> {
    async fn get(&mut self) -> Option<T> {
        self.pop().ok().or_else(|| tokens(self).and_then(|_| self.pop().ok()))
    }
}

/// rtrb moving a quarter of the ring at a time. It holds tokens back, so it suits no cycle.
pub struct RtrbChunks;

pub struct ChunkTx<T>(rtrb::Producer<T>, Vec<T>);
pub struct ChunkRx<T>(rtrb::Consumer<T>, VecDeque<T>);

impl Peer for RtrbChunks {
    const NAME: &'static str = "rtrb by chunk";
    type Tx<T: Send + 'static> = ChunkTx<T>;
    type Rx<T: Send + 'static> = ChunkRx<T>;

    fn channel<T: Send + 'static>(capacity: usize) -> (Self::Tx<T>, Self::Rx<T>) {
        let (producer, consumer) = rtrb::RingBuffer::new(capacity);
        (ChunkTx(producer, Vec::new()), ChunkRx(consumer, VecDeque::new()))
    }

    fn spawn(process: impl Future<Output = ()> + Send + 'static) {
        start(process);
    }
}

impl<T> ChunkTx<T> {
    fn flush(&mut self) {
        while !self.1.is_empty() {
            let n = room(&self.0).min(self.1.len());
            self.0.write_chunk_uninit(n).unwrap().fill_from_iter(self.1.drain(..n));
        }
    }
}

impl<T> Drop for ChunkTx<T> {
    fn drop(&mut self) {
        self.flush();
    }
}

impl<T: Send + 'static> Tx<T> for ChunkTx<T> {
    async fn put(&mut self, token: T) {
        self.1.push(token);
        if self.1.len() >= self.0.buffer().capacity() / 4 {
            self.flush();
        }
    }
}

impl<T: Send + 'static> Rx<T> for ChunkRx<T> {
    async fn get(&mut self) -> Option<T> {
        if self.1.is_empty() {
            let n = tokens(&self.0)?;
            self.1.extend(self.0.read_chunk(n).unwrap());
        }
        self.1.pop_front()
    }
}
