#![deny(deprecated)]
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, RwLock, mpsc};

type Seen = Arc<Mutex<Vec<i64>>>;

kpn_runtime::kahn! {
    process Parameters(seen: Seen, count: &'static AtomicU64, log: Option<mpsc::Sender<i64>>) {
        seen.lock().unwrap().push(1);
        count.fetch_add(1, Relaxed);
        drop(log);
    }
    process Variable(in u) {
        let mut locks = Vec::new();
        for x in u { locks.push((x, Arc::new(RwLock::new(x)))); }
    }
}

fn main() {}
