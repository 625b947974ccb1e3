//! Gives a writer its next block, and links that to the end of the channel's chain.
//!
//! An instance that has been taken over must add nothing past the seam. Its successor seals only
//! the last block that it sees, so a block that is linked at the same time needs care.
//!
//! ```text
//! the writer                               its successor
//! 1. fences, and asks if it is current     1. takes the process over
//! 2. links a block                         2. fences
//! 3. fences, and asks again                3. finds the last block, and seals it
//! 4. writes there only if it is current
//! ```
//!
//! Either the successor finds the new block and seals it, or the writer learns at step 3 that it is
//! late. So a block that the successor has missed starts at the seam, and stays empty.

use super::Writer;
use crate::channel::block::Block;
use crate::channel::policy::{self, BlockDemand, TINY_BLOCK_BACKLOG};
use crate::memory::{Budget, Charge, PoolArc};
use crate::sync::{fence_after_update, freeze_point};

/// What a writer must know of the process, or the host thread, for which it makes blocks.
pub(crate) trait WriterContext {
    /// False once another instance has taken the process over.
    fn is_current(&self) -> bool;
    /// The budget that new blocks count against, if any.
    fn budget(&self) -> Option<&PoolArc<Budget>>;
    /// Whether blocks should hold only a few tokens, so that tests cross their edges often.
    fn wants_tiny_blocks(&self) -> bool;
}

impl Writer {
    /// Links a new block. The writer is left without one if its tokens are to be dropped, because
    /// it is before the seam, has diverged, or is late.
    #[inline(never)]
    pub(super) fn extend(&mut self, context: &(impl WriterContext + ?Sized)) {
        let full = self.block.clone();
        self.release();
        if self.seam.as_ref().is_some_and(|it| self.position < it.position || it.has_diverged()) {
            return;
        }
        // This fence and the next pair with the one in `take_over`. The read-modify-write that this
        // one follows is the cloning of the block's pointer.
        fence_after_update();
        let follows_own_block = full.is_some()
            && context.is_current()
            && self.link(full.as_ref(), full.as_deref(), context);
        if !follows_own_block {
            self.attach(context);
        }
        fence_after_update();
        if !context.is_current() {
            self.release();
        }
    }

    /// Continues the stream after whichever block is last.
    fn attach(&mut self, context: &(impl WriterContext + ?Sized)) {
        // Asked after reading the chain: a late writer that has seen its successor's block also
        // sees the takeover, and so never links behind it.
        while let Some(last) = self.channel.last_block().filter(|_| context.is_current()) {
            if self.link(last.as_ref(), None, context) {
                if last.is_some() {
                    self.channel.shortcut.swap(self.block.clone());
                }
                return;
            }
        }
    }

    /// Tries to link a new block after `last`. `own` is this writer's previous block, whose digest
    /// the new one continues.
    fn link(
        &mut self,
        last: Option<&PoolArc<Block>>,
        own: Option<&Block>,
        context: &(impl WriterContext + ?Sized),
    ) -> bool {
        let budget = context.budget();
        self.uses_slack = budget.is_none_or(|budget| !budget.is_tight());
        let backlog = self.position.saturating_sub(self.channel.consumed());
        let capacity = if context.wants_tiny_blocks() && backlog < TINY_BLOCK_BACKLOG {
            policy::tiny_block_capacity(self.position)
        } else {
            let demand = BlockDemand {
                previous: own.map(Block::capacity),
                room: self.room(),
                sent: self.position,
                backlog,
                uses_slack: self.uses_slack,
                memory_limit: budget.map(|budget| budget.limit()),
            };
            policy::block_capacity(self.kind, demand)
        };
        let bytes = size_of::<Block>() + (capacity * self.kind.weight()) as usize;
        let charge = budget.map(|budget| Charge::new(budget, bytes));
        let digest = own.map(Block::packed_digest).unwrap_or_default();
        let block = Block::new(self.kind, self.position, capacity, digest, charge);
        freeze_point!("writer: block made");
        let end_of_chain = last.map_or(&self.channel.head, |last| &last.next);
        let block = end_of_chain.replace_with(None, block);
        freeze_point!("writer: block linked");
        self.block = block.ok();
        let linked = self.block.is_some();
        self.has_linked |= linked;
        linked
    }
}
