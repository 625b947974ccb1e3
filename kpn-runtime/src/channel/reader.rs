//! The reading cursor, and its span onto the current block.
//!
//! A reader works in rounds. `open` finds the published tokens at its position, moving on to the
//! next block if need be, and makes a span of them. The caller takes tokens from the span with no
//! atomic operation. `close` frees their slots, and `report` tells the writer, which then has room
//! for more.
//!
//! - `span`: the span, lent to a loop.
//! - `outlook`: what the next receive would find, for `select`.
//! - `linger`: how a reader lets a burst from an inlet gather.
//! - `peek`: copies of unread tokens, for a snapshot.
//!
//! Invariant: while `position < end`, `base` offset by each position between them is a live token
//! of the channel's kind, under `pin`. As long as that pin is held, `base` gives the right slot for
//! the positions before `edge`.

mod linger;
mod outlook;
// Only a snapshot needs this. It lies here because its `unsafe` code relies on the invariant above.
#[cfg(feature = "snapshot")]
mod peek;
mod span;

use super::block::Pin;
use super::endpoint::is_reached;
use super::{Channel, ClonedRun, Kind, MovedRun, Side};
use crate::memory::{Content, PoolArc};
use crate::sync::{Relaxed, freeze_point, handshake};
pub(crate) use outlook::Outlook;
pub(crate) use span::ReadSpan;

/// How a reader gets its tokens.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ReadMode {
    /// Clones them, and leaves them as the log from which it may be replayed.
    Replay,
    /// For a process that is never replayed, but whose code is that of one that could be (a *plain*
    /// process). It moves tokens that own memory, unless another reader shares their block. It
    /// clones the others, and drops the originals.
    Clone,
    /// Moves them out, for a reader whose tokens need not be `Clone`.
    Move,
}

impl ReadMode {
    /// Whether tokens of that kind are moved out of a block that no other reader shares.
    #[inline(always)]
    fn moves(self, kind: &Kind) -> bool {
        self == ReadMode::Move || (self == ReadMode::Clone && kind.is_owning())
    }
}

/// What [`Reader::open`] found.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Opened {
    /// There are tokens, and the span is open.
    Span,
    /// No token has come yet.
    Empty,
    /// The stream has ended or failed, and every token has been read.
    Finished,
    /// The tokens are gone: the process was taken over, or its network failed.
    Lost,
}

pub(crate) struct Reader {
    /// Where position 0 would lie in memory (see `Block::contiguous_run`).
    base: *const u8,
    /// The position of the next token.
    position: u64,
    /// The end of the span. It equals `position` while none is open.
    end: u64,
    /// The position at which the block's array wraps round, so that `base` must be found anew. It
    /// is 0 if `base` has yet to be found for this block.
    edge: u64,
    kind: &'static Kind,
    /// The current block.
    pin: Option<Pin>,
    channel: PoolArc<Channel>,
    access: ReadMode,
    /// Whether the span's tokens are moved out, under an exclusive pin. `close` must then record
    /// how many have gone.
    moving: bool,
    /// Whether the channel is an inlet, which has many senders.
    reads_inlet: bool,
    /// The slots in all the blocks that it has left since the last `take_passed`.
    passed: u32,
}

// SAFETY: `base` points into the pinned block, which is `Send`.
unsafe impl Send for Reader {}
// SAFETY: no method reads a token through `&self`.
unsafe impl Sync for Reader {}

impl Channel {
    /// Allows readers that clone, and hence several at once.
    pub(crate) fn allow_cloning<T: Clone + Sync + 'static>(&self) {
        assert!(self.kind.is::<T>());
        // Relaxed: a thread that needs it has met a cloning reader's pin, which came later.
        self.clone.store(T::clone as fn(&T) -> T as *mut (), Relaxed);
    }
}

impl Reader {
    pub(crate) fn new(channel: PoolArc<Channel>, position: u64, access: ReadMode) -> Self {
        let kind = channel.kind;
        let reads_inlet = channel.endpoint(Side::Writing).is_used_by(super::Owner::Inlet);
        Reader {
            base: std::ptr::null(),
            position,
            end: position,
            edge: 0,
            kind,
            pin: None,
            channel,
            access,
            moving: false,
            reads_inlet,
            passed: 0,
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

    /// The tokens left in the span.
    #[inline]
    pub(crate) fn span(&self) -> u64 {
        self.end - self.position
    }

    #[inline]
    pub(crate) fn take_passed(&mut self) -> u32 {
        std::mem::take(&mut self.passed)
    }

    /// Closes the span, and frees the slots of what has been read unless it is a log.
    #[inline]
    pub(crate) fn close(&mut self) {
        self.end = self.position;
        let Some(pin) = self.pin.as_mut().filter(|pin| pin.is_exclusive()) else { return };
        let was_moving = std::mem::take(&mut self.moving);
        if was_moving {
            // SAFETY: `moving` is set under an exclusive pin, with a span from `taken`.
            unsafe { pin.record_taken(self.position) };
        } else {
            let read = self.position.min(pin.block.filled());
            // SAFETY: nothing has been moved since the last record.
            unsafe { pin.discard(read) };
        }
    }

    /// After a checkpoint: drops the tokens that have been read from the current block.
    pub(crate) fn drop_log(&mut self) {
        if let Some(pin) = self.pin.as_mut().filter(|_| self.kind.is_owning()) {
            // SAFETY: a reader's position only rises.
            unsafe { pin.sweep_until(self.position) };
        }
    }

    /// Pins the current block now, so that it stays readable whatever other instances do.
    pub(crate) fn pin(&mut self) {
        self.open(1);
        self.close();
    }

    /// Tells the writer how far we are.
    #[inline]
    pub(crate) fn report(&self) {
        self.channel.consume(self.position, self.access == ReadMode::Replay);
    }

    /// Tells the writer how far we shall be at the end of the span.
    pub(crate) fn report_next(&self) {
        self.channel.consume(self.end, self.access == ReadMode::Replay);
    }

    /// Whether the writer is waiting, and what has been reported gives it the room that it waits
    /// for.
    #[inline]
    pub(crate) fn owes_wake(&self) -> bool {
        let wake_at = self.channel.endpoint(Side::Writing).wake_at();
        is_reached(wake_at, self.channel.consumed())
    }

    /// Gives the writer, in advance, the room that reading the span will free. Returns whether the
    /// writer must now be woken. This is the waker's side of the [handshake].
    pub(crate) fn reserve_span(&self) -> bool {
        self.channel.reserve_until(self.end);
        let writer = self.channel.endpoint(Side::Writing);
        handshake::look_for_waiters(|| is_reached(writer.wake_at(), self.end))
    }

    /// Asks to be woken by the next token.
    #[inline]
    pub(crate) fn announce_wait(&self) {
        self.channel.endpoint(Side::Reading).set_wake_at(self.position + 1);
    }

    /// Whether `open` would certainly find nothing.
    #[inline]
    pub(crate) fn is_starved(&self) -> bool {
        let no_token = match &self.pin {
            Some(pin) => pin.block.published() <= self.position && pin.block.next.is_empty(),
            None => self.channel.head.is_empty(),
        };
        no_token && !self.channel.is_finished()
    }

    /// Opens a span of at most `most` tokens.
    #[inline]
    pub(crate) fn open(&mut self, most: u64) -> Opened {
        self.close();
        if self.open_here(most) {
            Opened::Span
        } else if self.is_starved() {
            Opened::Empty
        } else {
            self.open_further(most)
        }
    }

    /// As `open`, but only within the current block. Returns whether there is a span.
    #[inline(always)]
    pub(crate) fn reopen(&mut self, most: u64) -> bool {
        !self.moving && self.open_here(most)
    }

    /// As `reopen`, if the block has exactly one token left, and the tokens before it need no drop.
    #[inline(always)]
    pub(crate) fn reopen_single(&mut self) -> bool {
        let Some(pin) = &self.pin else { return false };
        let is_single = pin.block.published() == self.position + 1
            && self.position < self.edge
            && (!pin.is_exclusive() || pin.taken() == self.position);
        if is_single {
            self.end = self.position + 1;
            self.moving = pin.is_exclusive() && self.access.moves(self.kind);
        }
        is_single
    }

    /// Opens a span in the current block. The caller must see to it that `moving` is not set.
    #[inline(always)]
    fn open_here(&mut self, most: u64) -> bool {
        let Some(pin) = &mut self.pin else { return false };
        let published = pin.block.published();
        if published <= self.position {
            return false;
        }
        if pin.is_exclusive() {
            // SAFETY: the span is closed, and `position` is below `filled`.
            unsafe { pin.discard(self.position) };
            self.moving = self.access.moves(self.kind);
        }
        if self.position >= self.edge {
            (self.base, self.edge) = pin.block.contiguous_run(self.position);
        }
        let adjacent = published.min(self.edge) - self.position;
        self.end = self.position + adjacent.min(most);
        true
    }

    /// The slow part of `open`: follows the chain until a block has a token at this position, or it
    /// is clear that none has.
    #[inline(never)]
    fn open_further(&mut self, most: u64) -> Opened {
        loop {
            // Read first: the stream's last token comes before its end.
            let finished = self.channel.is_finished();
            freeze_point!("reader: end checked");
            if self.open_here(most) {
                return Opened::Span;
            }
            let link = self.pin.as_ref().map_or(&self.channel.head, |pin| &pin.block.next).load();
            let next = match (link, &self.pin) {
                (Content::Empty, _) => {
                    return if finished { Opened::Finished } else { Opened::Empty };
                }
                // The chain has been cleared.
                (Content::Cut, None) => return Opened::Lost,
                // Our block has been popped, so the search starts again from the head.
                (Content::Cut, Some(_)) => {
                    self.pin = None;
                    continue;
                }
                (Content::Held(next), Some(pin))
                    if !pin.block.gives_way_to(&next, self.position) =>
                {
                    // Either the writer added a token here just before it linked the next block, or
                    // this reader is late and its tokens are gone.
                    return if self.open_here(most) { Opened::Span } else { Opened::Lost };
                }
                (Content::Held(next), _) => next,
            };
            freeze_point!("reader: next block loaded");
            if let Some(left) = self.pin.take() {
                self.passed = self.passed.saturating_add(left.block.capacity() as u32);
                drop(left);
                if self.access != ReadMode::Replay {
                    self.channel.trim(self.position);
                }
            }
            match Pin::new(next.clone(), self.access != ReadMode::Replay) {
                Some(pin) if pin.first() <= self.position => {
                    self.pin = Some(pin);
                    self.edge = 0;
                }
                // The block was popped meanwhile. The new head tells whether we are too late.
                None if next.is_retired() => {}
                _ => return Opened::Lost,
            }
            freeze_point!("reader: block pinned");
        }
    }

    /// Consumes the next token of the span, and returns its place.
    #[inline(always)]
    fn advance<T: 'static>(&mut self) -> Option<*const T> {
        if self.position >= self.end {
            return None;
        }
        Kind::check::<T>(&mut self.kind);
        let token = self.base.cast::<T>().wrapping_add(self.position as usize);
        self.position += 1;
        Some(token)
    }

    /// The next token of the span, for `ReadMode::Move`.
    #[inline(always)]
    pub(crate) fn take<T: 'static>(&mut self) -> Option<T> {
        if self.moving {
            return self.move_out();
        }
        let token = self.advance::<T>()?;
        // SAFETY: the token is live and pinned.
        Some(self.clone_shared(unsafe { &*token }))
    }

    /// As `take`, but only where that runs none of the user's code.
    ///
    /// It does not call `take`: there the token would share a stack slot with the result of
    /// `clone_shared`, and loading it back stalls every receive.
    #[inline(always)]
    pub(crate) fn move_out<T: 'static>(&mut self) -> Option<T> {
        if !self.moving {
            return None;
        }
        let token = self.advance::<T>()?;
        // SAFETY: the token is live and under our exclusive pin, and `close` records its move.
        Some(unsafe { token.read() })
    }

    /// The tokens that a run may move out.
    #[inline(always)]
    pub(crate) fn movable(&self) -> usize {
        if self.moving { self.span() as usize } else { 0 }
    }

    /// The next `length` tokens, which must be movable.
    #[inline(always)]
    pub(crate) fn moved_run<T: 'static>(&mut self, length: usize) -> MovedRun<'_, T> {
        assert!(self.kind.is::<T>() && length <= self.movable());
        // SAFETY: the tokens are live and under our exclusive pin, and `close` records their move.
        unsafe { MovedRun::new(self.base.cast(), &mut self.position, length) }
    }

    /// The tokens that a run may clone.
    #[inline(always)]
    pub(crate) fn clonable(&self) -> usize {
        if self.moving { 0 } else { self.span() as usize }
    }

    /// The next `length` tokens, which must be clonable.
    #[inline(always)]
    pub(crate) fn cloned_run<T: Clone + Sync + 'static>(
        &mut self,
        length: usize,
    ) -> ClonedRun<'_, T> {
        let tokens = std::ptr::from_ref(&self.read_span::<T>().ahead()[..length]);
        // SAFETY: the tokens lie outside `self`, and stay pinned while it is borrowed.
        ClonedRun::new(unsafe { &*tokens }, &mut self.position)
    }

    /// The span's next token, for a plain process.
    #[inline(always)]
    pub(crate) fn clone_out<T: Clone + Sync + 'static>(&mut self) -> Option<T> {
        if self.position >= self.end {
            return None;
        }
        Some(self.read_span::<T>().next())
    }

    /// Clones a token that would normally be moved out. That is needed when this process inherited
    /// the channel, and a late instance of its parent still has the block pinned.
    #[cold]
    fn clone_shared<T>(&self, token: &T) -> T {
        let clone = self.channel.clone.load(Relaxed);
        assert!(!clone.is_null(), "only a cloning reader shares a block");
        // SAFETY: `allow_cloning` stored this function for the channel's type, which is `Sync`.
        unsafe { std::mem::transmute::<*mut (), fn(&T) -> T>(clone)(token) }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.close();
    }
}
