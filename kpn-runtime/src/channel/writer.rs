//! The writing cursor, and its span onto a block of its own.
//!
//! `open` makes a span of free slots, and links a new block first if it has to. Each token is then
//! written to its slot, and published by a release store of the block's `filled`. The token for a
//! span's last slot goes through the caller's *slow path*, which also wakes the reader and checks
//! the room.
//!
//! A writer that has no span after `open` drops its tokens and only counts them. That happens when
//! the reader is gone, when the writer is late, and while it replays tokens that an earlier
//! instance has sent.
//!
//! - `span`: the span, lent to a loop.
//! - `linking`: how the writer gets its next block.
//! - `sealing`: how it takes a stream over from an earlier instance of its process.
//!
//! Invariant: while `position < end`, `base` offset by each position between them is a free slot of
//! `block`, and `position` is that block's `filled`.

mod linking;
mod sealing;
mod span;

use super::block::Block;
use super::endpoint::is_reached;
use super::{Channel, Kind, Side, WriteRun, policy};
use crate::memory::{PoolArc, PoolBox};
use crate::replay::hooks::Seam;
use crate::sync::Release;
pub(crate) use linking::WriterContext;
pub(crate) use span::WriteSpan;

pub(crate) struct Writer {
    /// Where position 0 would lie in memory (see `Block::contiguous_run`).
    base: *mut u8,
    /// The position of the next token.
    position: u64,
    /// The end of the span, or 0 if it is closed.
    end: u64,
    kind: &'static Kind,
    block: Option<PoolArc<Block>>,
    channel: PoolArc<Channel>,
    /// After a takeover, until this writer has caught up with the stream and matched it.
    seam: Option<PoolBox<Seam>>,
    /// Whether the next token that is hashed starts a new digest.
    starts_digest: bool,
    /// For how many more tokens the slow path skips hashing, because the last hash was costly.
    unhashed: u32,
    /// Whether the process may be replayed, and so keeps a digest.
    is_replayable: bool,
    /// Whether the channel may use its slack, which it may not when memory is tight.
    uses_slack: bool,
    /// Whether a block has been linked since the last `take_linked`.
    has_linked: bool,
}

// SAFETY: `base` points into `block`, which is `Send`.
unsafe impl Send for Writer {}
// SAFETY: no method writes a token through `&self`.
unsafe impl Sync for Writer {}

impl Writer {
    pub(crate) fn new(channel: PoolArc<Channel>, position: u64, is_replayable: bool) -> Self {
        Writer {
            base: std::ptr::null_mut(),
            position,
            end: 0,
            kind: channel.kind,
            block: None,
            channel,
            seam: None,
            starts_digest: true,
            unhashed: 0,
            is_replayable,
            uses_slack: true,
            has_linked: false,
        }
    }

    #[inline]
    pub(crate) fn channel(&self) -> &PoolArc<Channel> {
        &self.channel
    }

    #[inline]
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    #[inline]
    pub(crate) fn has_span(&self) -> bool {
        self.position < self.end
    }

    #[inline]
    pub(crate) fn is_owning(&self) -> bool {
        self.kind.is_owning()
    }

    /// The slots left in the span.
    #[inline]
    pub(crate) fn span(&self) -> u64 {
        self.end.saturating_sub(self.position)
    }

    /// Whether a block has been linked since the last call.
    #[inline]
    pub(crate) fn take_linked(&mut self) -> bool {
        std::mem::take(&mut self.has_linked)
    }

    #[inline]
    pub(crate) fn close(&mut self) {
        self.end = 0;
    }

    #[inline]
    fn room(&self) -> u64 {
        if self.uses_slack { self.channel.room() } else { self.channel.capacity() }
    }

    /// The position up to which the channel has room.
    #[inline]
    pub(crate) fn limit(&self) -> u64 {
        self.channel.room_from().saturating_add(self.room())
    }

    /// Whether the channel lacks room for the tokens before `position`.
    #[inline]
    pub(crate) fn is_held_at(&self, position: u64) -> bool {
        position > self.limit() && !self.channel.is_unread()
    }

    /// Asks to be woken when there is room for the tokens before `position`. That is never recorded
    /// as 0, which means that nobody waits.
    #[inline]
    pub(crate) fn announce_wait(&self, position: u64) {
        let wake_at = position.saturating_sub(self.room()).max(1);
        self.channel.endpoint(Side::Writing).set_wake_at(wake_at);
    }

    /// Whether the reader waits for a token that we have sent.
    #[inline]
    pub(crate) fn owes_wake(&self) -> bool {
        is_reached(self.channel.endpoint(Side::Reading).wake_at(), self.position)
    }

    /// Whether workers follow its tokens to their reader (`worker/following.rs`).
    #[inline]
    pub(crate) fn is_followed(&self) -> bool {
        self.is_owning() && self.channel.is_between_processes()
    }

    /// Whether the next token needs a new block.
    #[inline]
    pub(crate) fn needs_block(&self) -> bool {
        self.block.as_ref().is_none_or(|block| {
            block.free_until() <= self.position
                || policy::is_outgrown(self.kind, block.capacity(), self.position - block.start)
        })
    }

    /// Opens a span of between one and `most` slots, whatever the channel's capacity; or none,
    /// if the next token is to be dropped.
    #[inline]
    pub(crate) fn open(&mut self, most: u64, context: &(impl WriterContext + ?Sized)) {
        self.close();
        if let Some(block) = &self.block {
            // These differ only if a `WriteSpan` was leaked, and never wrote its position back.
            self.position = block.filled();
        }
        if self.channel.is_unread() {
            self.release();
        } else if self.needs_block() {
            self.extend(context);
        }
        if let Some(block) = &self.block {
            let (base, edge) = block.contiguous_run(self.position);
            self.base = base;
            let end_of_free_slots = edge.min(block.free_until());
            self.end = end_of_free_slots.min(self.position.saturating_add(most.max(1)));
        }
    }

    /// Lets go of the block. Tokens written after its reader left are dropped here.
    pub(crate) fn release(&mut self) {
        self.close();
        if let Some(block) = self.block.take() {
            block.sweep();
        }
    }

    /// Publishes the token if there is a span, and otherwise drops it.
    #[inline(always)]
    pub(crate) fn push<T: 'static>(&mut self, token: T) {
        if self.has_span() {
            self.write_span().write(token);
        } else {
            self.release();
            self.position += 1;
        }
    }

    /// Publishes the token if the span has a slot for it and another after it.
    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push_within<T: 'static>(&mut self, token: T) -> Result<(), T> {
        let Some(block) = self.block.as_ref().filter(|_| self.position + 1 < self.end) else {
            return Err(token);
        };
        Kind::check::<T>(&mut self.kind);
        let position = self.position;
        // SAFETY: the position is inside the span.
        unsafe { self.base.cast::<T>().wrapping_add(position as usize).write(token) };
        self.position = position + 1;
        // Release pairs with `Block::published`.
        block.filled.store(position + 1, Release);
        Ok(())
    }

    /// The slots that a run may have. The span's last is left for the slow path.
    #[inline(always)]
    pub(crate) fn spare(&self) -> usize {
        self.end.saturating_sub(self.position + 1) as usize
    }

    /// The next `length` slots, which must be spare.
    #[inline(always)]
    pub(crate) fn run<T: 'static>(&mut self, length: usize) -> WriteRun<'_, T> {
        assert!(self.kind.is::<T>() && length <= self.spare());
        let filled = self.block.as_ref().map_or(std::ptr::null(), |block| &raw const block.filled);
        // SAFETY: the slots are inside the span, which stays as it is while it is borrowed.
        unsafe { WriteRun::new(self.base.cast(), &mut self.position, length, filled) }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.release();
    }
}
