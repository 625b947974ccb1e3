//! Clones tokens that a reader has yet to read, and leaves them in the channel. A snapshot saves
//! the tokens in flight this way.

use super::Reader;
use crate::channel::block::Pin;
use crate::memory::Content;
use std::ops::Range;

impl Reader {
    /// As many of the tokens at these positions as have been published. `None` if some of them are
    /// gone.
    pub(crate) fn peek<T: Clone + Sync + 'static>(&mut self, range: Range<u64>) -> Option<Vec<T>> {
        assert!(self.kind.is::<T>());
        let mut tokens = Vec::new();
        let mut at = range.start;
        if at < self.position {
            return None;
        }
        let mut link = match &self.pin {
            Some(own) => Content::Held(own.block.clone()),
            None => self.channel.head.load(),
        };
        while at < range.end {
            let block = match link {
                Content::Held(block) if block.start <= at => block,
                Content::Empty => break,
                _ => return None,
            };
            // Loaded first: a block that has a successor has all its tokens.
            link = match block.next.load() {
                // A checkpoint pops a block that has been read, even if the reader still has it.
                Content::Cut => self.channel.head.load(),
                next => next,
            };
            let end = block.published().min(range.end);
            if at >= end {
                continue;
            }
            // The reader's own pin covers its current block. Any other needs a shared pin.
            let own = self.pin.as_ref().filter(|own| own.block.address() == block.address());
            let other = if own.is_none() { Pin::new(block.clone(), false) } else { None };
            let pin = own.or(other.as_ref())?;
            if pin.first() > at {
                return None;
            }
            while at < end {
                let (base, edge) = block.contiguous_run(at);
                let first = base.cast::<T>().wrapping_add(at as usize);
                let count = edge.min(end) - at;
                // SAFETY: the tokens are adjacent, published, pinned and `Sync`. If the pin is this
                // reader's exclusive one, it has moved out only what lies before its position.
                tokens.extend_from_slice(unsafe {
                    std::slice::from_raw_parts(first, count as usize)
                });
                at += count;
            }
        }
        Some(tokens)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use crate::channel::{ReadMode, Reader};

    #[test]
    fn a_reader_whose_block_has_been_popped_sees_the_next() {
        let (mut sender, _receiver) = crate::channel(99);
        sender.send_all(0..40_u64).unwrap();
        let mut reader = Reader::new(sender.channel(), 0, ReadMode::Replay);
        reader.open(u64::MAX);
        let read = std::iter::from_fn(|| reader.clone_out::<u64>()).count() as u64;
        reader.channel().trim(read);
        assert!(read < 40);
        assert_eq!(reader.peek::<u64>(read..u64::MAX), Some(Vec::from_iter(read..40)));
    }
}
