//! Gives a writer its next block, and links that to the end of the channel's chain.
//!
//! An instance that has been taken over must add nothing past the seam. Around each link it fences
//! and asks whether it is current, while its successor takes the process, fences and seals. So a
//! block that the successor has missed starts at the seam, and stays empty.

use super::Writer;
use crate::channel::block::Block;
use crate::channel::policy::{self, BlockDemand, TINY_BLOCK_BACKLOG};
use crate::memory::{Budget, Charge, PoolArc};
use crate::sync::{fence_after_update, freeze_point};

/// On whose behalf a writer makes blocks.
pub(crate) trait WriterContext {
    /// False once another instance has taken the process over.
    fn is_current(&self) -> bool;
    fn budget(&self) -> Option<&PoolArc<Budget>>;
    fn wants_tiny_blocks(&self) -> bool;
}

impl Writer {
    /// The macro push: links a new block. The writer is left without one if its tokens are to be
    /// dropped, because it is before the seam, has diverged, or is late.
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
        if !(full.is_some()
            && context.is_current()
            && self.link(full.as_ref(), full.as_deref(), context))
        {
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
        let block = last.map_or(&self.channel.head, |last| &last.next).replace_with(None, block);
        freeze_point!("writer: block linked");
        self.block = block.ok();
        let linked = self.block.is_some();
        self.has_linked |= linked;
        linked
    }
}
