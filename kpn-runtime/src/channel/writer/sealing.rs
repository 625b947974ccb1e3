//! What a writer does with its blocks when its process may be replayed.
//!
//! A writer never writes into another's block. One that takes a stream over seals the last block,
//! drops its own tokens up to the seam, checking them as it goes, and then links a new block.
//! The check is against a *digest*, a hash of the latest tokens that each writer leaves in its
//! block (`replay/digest.rs`). If they differ, the process was not pure, and has *diverged*.

use super::Writer;
use crate::memory::{Pool, PoolBox};
use crate::replay::hooks::{PackedDigest, Seam};
use crate::sync::{SeqCst, fence, freeze_point};
use std::any::Any;

impl Writer {
    /// Seals the stream against the instances before this one, which has yet to send anything.
    pub(crate) fn take_over(&mut self, is_current: impl Fn() -> bool) {
        // Pairs with the fences in `extend`.
        fence(SeqCst);
        // Asked after reading the chain, so that a late caller never seals its successor's block.
        let Some(last) = self.channel.last_block().flatten().filter(|_| is_current()) else {
            return;
        };
        freeze_point!("writer: before sealing");
        let seam = Seam::new(last.seal(), last.digest(), self.position);
        self.seam = (seam.end() > self.position).then(|| PoolBox::new_in(seam, Pool));
    }

    /// Whether an earlier instance has sent tokens that this one has yet to match.
    pub(crate) fn is_behind(&self) -> bool {
        self.seam.is_some() && !self.channel.is_unread()
    }

    pub(crate) fn has_diverged(&self) -> bool {
        self.seam.as_ref().is_some_and(|seam| seam.has_diverged())
    }

    /// Starts a new digest at a checkpoint. A replay starts there, and could not match a digest
    /// that covers earlier tokens.
    #[inline]
    pub(crate) fn restart_digest(&mut self) {
        self.starts_digest = true;
    }

    /// Has the next token hashed, whatever the last one cost.
    pub(crate) fn hash_next(&mut self) {
        self.unhashed = 0;
    }

    /// Takes note of a token that is about to be pushed by the slow path.
    #[inline(always)]
    pub(crate) fn inspect(&mut self, token: &dyn Any) {
        if self.is_replayable {
            self.add_to_digest(token);
        }
    }

    /// Checks the token against the earlier instance's if the writer is still catching up, and adds
    /// it to the digest of the writer's own block if it has one.
    fn add_to_digest(&mut self, token: &dyn Any) {
        let comparison = self.channel.comparison();
        if let Some(seam) = &mut self.seam {
            if let Some(comparison) = comparison {
                seam.check(self.position, token, comparison);
            }
            if seam.has_diverged() {
                self.release();
            } else if self.position + 1 >= seam.end() {
                self.seam = None;
            }
        }
        let (Some(block), Some(comparison)) = (&self.block, comparison) else { return };
        let starts_digest = std::mem::take(&mut self.starts_digest);
        let earlier = if starts_digest { PackedDigest::default() } else { block.packed_digest() };
        let digest = earlier.after_token(self.position, token, comparison, &mut self.unhashed);
        block.set_digest(digest);
    }
}
