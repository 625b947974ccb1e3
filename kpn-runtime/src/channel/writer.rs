//! The writing cursor, and its window onto a block of its own.
//!
//! A writer never writes into another's block. One that takes a stream over seals the last block,
//! drops its own tokens up to the seam, checking them as it goes, and then links a new block.
//!
//! An instance that has been taken over must add nothing past the seam. Around each link it fences
//! and asks whether it is current, while its successor takes the process, fences and seals. So a
//! block that the successor has missed starts at the seam, and stays empty.
//!
//! Invariant: while `position < end`, `base` offset by each position between them is a free slot of
//! `block`, and `position` is that block's `filled`.

use super::block::Block;
use super::digest::PackedDigest;
use super::policy::{self, BlockDemand, HASHED_BYTES, TINY_BLOCK_BACKLOG};
use super::{Channel, Kind, Seam, Side, WriteRun};
use crate::memory::{Budget, Charge, Pool, PoolArc, PoolBox};
use crate::sync::{AtomicU64, Release, SeqCst, fence, fence_after_update, freeze_point};
use std::any::Any;
use std::marker::PhantomData;

/// On whose behalf a writer makes blocks.
pub(crate) trait WriterContext {
    /// False once another instance has taken the process over.
    fn is_current(&self) -> bool;
    fn budget(&self) -> Option<&PoolArc<Budget>>;
    fn wants_tiny_blocks(&self) -> bool;
}

pub(crate) struct Writer {
    base: *mut u8,
    position: u64,
    end: u64,
    kind: &'static Kind,
    block: Option<PoolArc<Block>>,
    channel: PoolArc<Channel>,
    /// After a takeover, until this writer has caught up with the stream and matched it.
    seam: Option<PoolBox<Seam>>,
    /// Whether the next token that is hashed starts a new digest.
    starts_digest: bool,
    /// The visits to the slow path that are to hash nothing.
    unhashed: u32,
    /// Whether the process may be replayed, and so keeps a digest.
    is_replayable: bool,
    /// Whether the channel may use its slack, which it may not when memory is tight.
    uses_slack: bool,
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

    /// Seals the stream against the instances before this one, which has yet to send anything.
    pub(crate) fn take_over(&mut self, is_current: impl Fn() -> bool) {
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

    fn add_to_digest(&mut self, token: &dyn Any) {
        let comparison = self.channel.comparison();
        if let Some(seam) = &mut self.seam {
            comparison.inspect(|comparison| seam.check(self.position, token, comparison));
            if seam.has_diverged() {
                self.release();
            } else if self.position + 1 >= seam.end() {
                self.seam = None;
            }
        }
        let (Some(block), Some(comparison)) = (&self.block, comparison) else { return };
        let earlier = if std::mem::take(&mut self.starts_digest) {
            PackedDigest::default()
        } else {
            block.packed_digest()
        };
        let mut digest = PackedDigest::default();
        if self.unhashed > 0 {
            self.unhashed -= 1;
        } else if let Some(hash) = comparison.hash(token) {
            digest = earlier.with(self.position, hash.value);
            self.unhashed = u32::try_from(hash.bytes / HASHED_BYTES).unwrap_or(u32::MAX);
        } else {
            // The type's `Hash` panics, so there is no use in trying again.
            self.unhashed = u32::MAX;
        }
        block.set_digest(digest);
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
    pub(crate) fn has_window(&self) -> bool {
        self.position < self.end
    }

    #[inline]
    pub(crate) fn is_owning(&self) -> bool {
        self.kind.is_owning()
    }

    /// The slots left in the window.
    #[inline]
    pub(crate) fn window(&self) -> u64 {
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
        // The subtraction wraps 0, which means that nobody waits, past every position.
        self.channel.endpoint(Side::Reading).wake_at().wrapping_sub(1) < self.position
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

    /// Opens a window of between one and `most` slots, whatever the channel's capacity; or none,
    /// if the next token is to be dropped.
    #[inline]
    pub(crate) fn open(&mut self, most: u64, context: &(impl WriterContext + ?Sized)) {
        self.close();
        if let Some(block) = &self.block {
            // The same already, unless a write window was leaked.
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
            self.end = edge.min(block.free_until()).min(self.position.saturating_add(most.max(1)));
        }
    }

    /// Lets go of the block. Tokens written after its reader left are dropped here.
    pub(crate) fn release(&mut self) {
        self.close();
        if let Some(block) = self.block.take() {
            block.sweep();
        }
    }

    /// The macro push: links a new block. The writer is left without one if its tokens are to be
    /// dropped, because it is before the seam, has diverged, or is late.
    #[inline(never)]
    fn extend(&mut self, context: &(impl WriterContext + ?Sized)) {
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

    /// Publishes the token if there is a window, and otherwise drops it.
    #[inline(always)]
    pub(crate) fn push<T: 'static>(&mut self, token: T) {
        if self.has_window() {
            self.write_window().write(token);
        } else {
            self.release();
            self.position += 1;
        }
    }

    /// Publishes the token if the window has a slot for it and another after it.
    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn push_within<T: 'static>(&mut self, token: T) -> Result<(), T> {
        let Some(block) = self.block.as_ref().filter(|_| self.position + 1 < self.end) else {
            return Err(token);
        };
        Kind::check::<T>(&mut self.kind);
        let position = self.position;
        // SAFETY: the position is inside the window.
        unsafe { self.base.cast::<T>().wrapping_add(position as usize).write(token) };
        self.position = position + 1;
        block.filled.store(position + 1, Release);
        Ok(())
    }

    /// The slots that a run may have. The window's last is left for the slow path.
    #[inline(always)]
    pub(crate) fn spare(&self) -> usize {
        self.end.saturating_sub(self.position + 1) as usize
    }

    /// The next `length` slots, which must be spare.
    #[inline(always)]
    pub(crate) fn run<T: 'static>(&mut self, length: usize) -> WriteRun<'_, T> {
        assert!(self.kind.is::<T>() && length <= self.spare());
        let filled = self.block.as_ref().map_or(std::ptr::null(), |block| &raw const block.filled);
        // SAFETY: the slots are inside the window, which stays as it is while it is borrowed.
        unsafe { WriteRun::new(self.base.cast(), &mut self.position, length, filled) }
    }

    #[inline(always)]
    pub(crate) fn write_window<T: 'static>(&mut self) -> WriteWindow<'_, T> {
        Kind::check::<T>(&mut self.kind);
        let (base, filled, position, end) = self.lend_window();
        WriteWindow { base, filled, position, end, writer: self, token: PhantomData }
    }

    #[inline(always)]
    fn lend_window<T>(&mut self) -> (*mut T, *const AtomicU64, u64, u64) {
        let filled = self.block.as_ref().map_or(std::ptr::null(), |block| &raw const block.filled);
        (self.base.cast(), filled, self.position, std::mem::take(&mut self.end))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.release();
    }
}

/// A typed copy of a writer's window, which the compiler can keep in registers.
pub(crate) struct WriteWindow<'a, T> {
    base: *mut T,
    filled: *const AtomicU64,
    position: u64,
    end: u64,
    writer: &'a mut Writer,
    token: PhantomData<fn(T)>,
}

impl<T> WriteWindow<'_, T> {
    /// Whether the window has a slot for the next token.
    #[inline(always)]
    pub(crate) fn is_open(&self) -> bool {
        self.position < self.end
    }

    /// Whether the window has a slot for the next token and another after it.
    #[inline(always)]
    pub(crate) fn has_spare(&self) -> bool {
        self.position + 1 < self.end
    }

    // In a debug build, inlining would add its copies of a large token to the body's stack frame.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn write(&mut self, token: T) {
        assert!(self.has_spare() || self.position < self.end);
        // SAFETY: the position is inside the window.
        unsafe { self.base.wrapping_add(self.position as usize).write(token) };
        self.position += 1;
        // SAFETY: there is a window, so the writer has a block and this points into it.
        unsafe { &*self.filled }.store(self.position, Release);
    }

    /// As [`Writer::spare`].
    #[inline(always)]
    pub(crate) fn spare(&self) -> usize {
        self.end.saturating_sub(self.position + 1) as usize
    }

    /// As [`Writer::run`].
    #[inline(always)]
    pub(crate) fn run(&mut self, length: usize) -> WriteRun<'_, T> {
        assert!(length <= self.spare());
        // SAFETY: the slots are inside the window, which stays as it is while it is borrowed.
        unsafe { WriteRun::new(self.base, &mut self.position, length, self.filled) }
    }

    /// Lends the writer, to be moved on but not replaced, and copies its new window.
    #[inline(always)]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Writer) -> R) -> R {
        (self.writer.position, self.writer.end) = (self.position, self.end);
        self.end = 0;
        let result = action(self.writer);
        (self.base, self.filled, self.position, self.end) = self.writer.lend_window();
        result
    }
}

impl<T> Drop for WriteWindow<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // After a panic inside `with`, the writer is ahead.
        (self.writer.position, self.writer.end) =
            (self.position.max(self.writer.position), self.end);
    }
}
