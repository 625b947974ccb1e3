//! A loom model of the pool: chunks pass between two threads' caches, through the depot.

use super::*;
use crate::sync::model::{Tracked, explore, spawn};
use std::sync::Arc;

/// 32 KiB, which a thread keeps in magazines of one chunk.
const CLASS: Class = Class(78);

/// Three chunks, each with a tracked value that stands for its memory.
struct Chunks([(usize, Tracked); 3]);

impl Chunks {
    fn touch(&self, chunk: NonNull<Chunk>) {
        self.0.iter().find(|(address, _)| *address == chunk.addr().get()).unwrap().1.set(0);
    }
}

#[test]
fn a_chunk_has_one_owner_at_a_time() {
    explore(3, || {
        assert!(CLASS.magazine() == 1 && !CLASS.shelves().is_empty());
        let fresh = [(); 3].map(|()| Global.allocate(CLASS.layout()).unwrap().cast::<Chunk>());
        let chunks = Arc::new(Chunks(fresh.map(|chunk| (chunk.addr().get(), Tracked::new(0)))));
        let takers = [chunks.clone(), chunks.clone()].map(|chunks| {
            spawn(move || {
                let cache = Cache::new();
                let chunk = cache.take(CLASS)?;
                chunks.touch(chunk);
                // SAFETY: it has just been taken.
                unsafe { cache.put(CLASS, chunk) };
                Some(())
            })
        });
        // The cache keeps two magazines, and deposits the third.
        let cache = Cache::new();
        for chunk in fresh {
            chunks.touch(chunk);
            // SAFETY: it is fresh, and of this class.
            unsafe { cache.put(CLASS, chunk) };
        }
        let taken = takers.into_iter().filter_map(|taker| taker.join()).count();
        let left = withdraw(CLASS);
        assert_eq!(taken + usize::from(!left.is_null()), 1);
        // SAFETY: a withdrawn magazine is ours.
        unsafe { give_back(CLASS, left) };
    });
}
