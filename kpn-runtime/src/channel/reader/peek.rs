//! Clones tokens that a reader has yet to read, and leaves them in the channel.

use super::Reader;
use crate::channel::block::Pin;
use crate::memory::Content;
use std::ops::Range;

impl Reader {
    /// As many of the tokens at these positions as have been published. `None` if some of them are
    /// gone.
    pub(crate) fn peek<T: Clone + Sync + 'static>(&mut self, range: Range<u64>) -> Option<Vec<T>> {
        assert!(self.kind.is::<T>());
        let (mut tokens, mut at) = (Vec::new(), range.start);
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
            link = block.next.load();
            let end = block.published().min(range.end);
            if at >= end {
                continue;
            }
            let own = self.pin.as_ref().filter(|own| own.block.address() == block.address());
            let other = if own.is_none() { Pin::new(block.clone(), false) } else { None };
            own.or(other.as_ref()).filter(|pin| pin.first() <= at)?;
            while at < end {
                let (base, edge) = block.contiguous_run(at);
                let (first, count) =
                    (base.cast::<T>().wrapping_add(at as usize), edge.min(end) - at);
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
