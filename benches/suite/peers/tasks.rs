//! A tokio task per process.

use super::{Peer, Rx, Tx};
use crate::suite::timed;
use std::time::Duration;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;

pub fn pool(workers: usize) -> Runtime {
    Builder::new_multi_thread().worker_threads(workers).build().unwrap()
}

/// Times `main` as a task. One worker means the single-threaded scheduler, which is the faster.
pub fn run<T: Send + 'static>(
    workers: usize,
    main: impl Future<Output = T> + Send + 'static,
) -> (T, Duration) {
    let runtime = match workers {
        1 => Builder::new_current_thread().build().unwrap(),
        _ => pool(workers),
    };
    timed(|| runtime.block_on(runtime.spawn(main)).unwrap())
}

pub struct Tokio;

impl Peer for Tokio {
    const NAME: &'static str = "tokio";
    type Tx<T: Send + 'static> = mpsc::Sender<T>;
    type Rx<T: Send + 'static> = mpsc::Receiver<T>;

    fn channel<T: Send + 'static>(capacity: usize) -> (Self::Tx<T>, Self::Rx<T>) {
        mpsc::channel(capacity)
    }

    fn spawn(process: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(process);
    }
}

impl<T: Send + 'static> Tx<T> for mpsc::Sender<T> {
    async fn put(&mut self, token: T) {
        assert!(self.send(token).await.is_ok());
    }

    fn put_blocking(&mut self, token: T) {
        assert!(self.blocking_send(token).is_ok());
    }
}

impl<T: Send + 'static> Rx<T> for mpsc::Receiver<T> {
    fn get(&mut self) -> impl Future<Output = Option<T>> + Send {
        self.recv()
    }

    fn get_blocking(&mut self) -> Option<T> {
        self.blocking_recv()
    }
}

pub struct Kanal;

impl Peer for Kanal {
    const NAME: &'static str = "tokio + kanal";
    type Tx<T: Send + 'static> = kanal::AsyncSender<T>;
    type Rx<T: Send + 'static> = kanal::AsyncReceiver<T>;

    fn channel<T: Send + 'static>(capacity: usize) -> (Self::Tx<T>, Self::Rx<T>) {
        kanal::bounded_async(capacity)
    }

    fn spawn(process: impl Future<Output = ()> + Send + 'static) {
        tokio::spawn(process);
    }
}

impl<T: Send + 'static> Tx<T> for kanal::AsyncSender<T> {
    async fn put(&mut self, token: T) {
        assert!(self.send(token).await.is_ok());
    }

    fn put_blocking(&mut self, token: T) {
        assert!(self.as_sync().send(token).is_ok());
    }
}

impl<T: Send + 'static> Rx<T> for kanal::AsyncReceiver<T> {
    async fn get(&mut self) -> Option<T> {
        self.recv().await.ok()
    }

    fn get_blocking(&mut self) -> Option<T> {
        self.as_sync().recv().ok()
    }
}
