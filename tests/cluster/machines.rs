//! Machines as threads of the test.

use crate::common::in_time;
use kpn_runtime::cluster::Cluster;
use kpn_runtime::processes::ForEach;
use kpn_runtime::{Error, Process, Receiver, Runtime};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::thread;

/// Addresses that are free, and that no other test of this run has been given.
pub fn free_hosts(count: usize) -> Vec<String> {
    static GIVEN: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let (mut given, mut held) = (GIVEN.lock().unwrap(), Vec::new());
    // Those given long ago are no longer in use, and must not use up the system's ports.
    let old = given.len().saturating_sub(500);
    given.drain(..old);
    let before = given.len();
    while given.len() < before + count {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        held.push(listener);
        if !given.contains(&address) {
            given.push(address);
        }
    }
    given[before..].to_vec()
}

/// A port for a test's own use, which is none of those that machines are about to open.
pub fn own_port() -> (TcpListener, String) {
    let address = free_hosts(1).remove(0);
    (TcpListener::bind(&address).unwrap(), address)
}

pub fn runtime() -> Runtime {
    Runtime::builder().workers(1).build().unwrap()
}

/// Calls `each` with every index below `count`, each on a thread of its own.
pub fn at_once<R: Send + 'static>(
    count: usize,
    each: impl Fn(usize) -> R + Send + Sync + 'static,
) -> Vec<R> {
    in_time(thread::current().name().unwrap_or("the cluster"), move || {
        thread::scope(|scope| {
            let each = &each;
            let threads = Vec::from_iter((0..count).map(|index| scope.spawn(move || each(index))));
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        })
    })
}

/// Runs `program` on so many machines.
pub fn on_machines<R: Send + 'static>(
    count: usize,
    program: impl Fn(Cluster) -> R + Send + Sync + 'static,
) -> Vec<R> {
    let hosts = free_hosts(count);
    at_once(count, move |index| program(Cluster::new(&hosts, index).unwrap()))
}

/// Runs what `place` sets up on so many machines, and gives each one's result.
pub fn results(
    count: usize,
    place: impl Fn(&mut Cluster) + Send + Sync + 'static,
) -> Vec<Result<(), Error>> {
    on_machines(count, move |mut cluster| {
        place(&mut cluster);
        cluster.run(&runtime())
    })
}

/// The stream whose receiver `place` returns, as machine `reader` gets it. The run must succeed.
pub fn stream<T: Send + 'static>(
    count: usize,
    reader: usize,
    place: impl Fn(&mut Cluster) -> Receiver<T> + Send + Sync + 'static,
) -> Vec<T> {
    let kept = Kept::default();
    let own = kept.clone();
    let results = results(count, move |cluster| {
        let tokens = place(cluster);
        cluster.place(reader, own.sink(tokens));
    });
    results.into_iter().for_each(Result::unwrap);
    kept.take()
}

/// The tokens that a process has read, on whichever machine.
pub struct Kept<T>(Arc<Mutex<Vec<T>>>);

impl<T> Default for Kept<T> {
    fn default() -> Self {
        Kept(Arc::default())
    }
}

impl<T> Clone for Kept<T> {
    fn clone(&self) -> Self {
        Kept(self.0.clone())
    }
}

impl<T: Send + 'static> Kept<T> {
    pub fn push(&self, token: T) {
        self.0.lock().unwrap().push(token);
    }

    pub fn sink(&self, tokens: Receiver<T>) -> Process {
        let own = self.clone();
        ForEach(move |token| own.push(token), tokens)
    }

    pub fn len(&self) -> usize {
        self.0.lock().unwrap().len()
    }

    pub fn take(&self) -> Vec<T> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}
