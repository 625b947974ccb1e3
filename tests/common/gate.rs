//! Freezing threads at a chosen place.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

/// Holds the first few threads that pass, until it is opened.
#[derive(Clone)]
pub struct Gate(Arc<State>);

struct State {
    places: usize,
    arrivals: AtomicUsize,
    open: OnceLock<()>,
}

impl Gate {
    pub fn holding(places: usize) -> Self {
        Self(Arc::new(State { places, arrivals: AtomicUsize::new(0), open: OnceLock::new() }))
    }

    /// Holds every thread.
    pub fn shut() -> Self {
        Self::holding(usize::MAX)
    }

    pub fn pass(&self) {
        if self.0.arrivals.fetch_add(1, SeqCst) < self.0.places {
            self.0.open.wait();
        }
    }

    pub fn arrivals(&self) -> usize {
        self.0.arrivals.load(SeqCst)
    }

    pub fn open(&self) {
        self.0.open.get_or_init(|| ());
    }
}
