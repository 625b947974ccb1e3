//! The file sources that belong to no job.
//!
//! A source that is used as an iterator, or inside a user's own, cannot be told of its job. So it is
//! listed for the whole program, where any sink can see that it is about to write over an input.

use super::process::{FileId, InputSet, find_in};
use crate::sync::lock;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, Weak};

static LOOSE: Mutex<Vec<Weak<LooseInput>>> = Mutex::new(Vec::new());

static MADE: AtomicUsize = AtomicUsize::new(0);

/// How many sources the program has made. If that rises while a pipeline runs, one of its steps may
/// be making them, and the next could be for any file.
pub(super) fn sources_made() -> usize {
    MADE.load(SeqCst)
}

/// It is listed until it is dropped.
pub(crate) struct LooseInput {
    files: InputSet,
    /// Until this is set, the source may be meant to read what a sink has yet to write.
    pub(crate) has_begun: OnceLock<()>,
}

impl LooseInput {
    #[cfg_attr(not(feature = "files"), allow(dead_code, reason = "only its sources are loose"))]
    pub(crate) fn new(files: InputSet) -> Arc<Self> {
        let input = Arc::new(LooseInput { files, has_begun: OnceLock::new() });
        MADE.fetch_add(1, SeqCst);
        let mut loose = lock(&LOOSE);
        // Dropped sources are cleared out only when the list would grow, which spreads the cost.
        if loose.len() == loose.capacity() {
            loose.retain(|other| other.strong_count() > 0);
        }
        loose.push(Arc::downgrade(&input));
        input
    }
}

/// The name under which a loose source has this file, among those that have begun or that have not.
pub(super) fn as_input(id: &FileId, has_begun: bool) -> Option<PathBuf> {
    let inputs = Vec::from_iter(lock(&LOOSE).iter().filter_map(Weak::upgrade));
    let mut chosen = inputs.iter().filter(|it| it.has_begun.get().is_some() == has_begun);
    chosen.find_map(|input| find_in(&input.files, id))
}
