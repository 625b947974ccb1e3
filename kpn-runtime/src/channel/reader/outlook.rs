//! What a reader would find next, which `select` asks of each input before it chooses one. Unlike a
//! receive, asking moves nothing and frees no room.

use super::Reader;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Outlook {
    /// A token. It may also be that the stream is lost, which the receive then finds.
    Token,
    /// Nothing yet.
    Empty,
    /// The stream has ended, and every token has been read.
    Ended,
    /// The stream has failed, and every token has been read.
    Failed,
}

impl Reader {
    #[inline(always)]
    pub(crate) fn outlook(&self) -> Outlook {
        if self.span() > 0 { Outlook::Token } else { self.outlook_past_span() }
    }

    #[inline]
    fn outlook_past_span(&self) -> Outlook {
        // Read first: the stream's last token comes before its end.
        let is_finished = self.channel.is_finished();
        let has_token = match &self.pin {
            Some(pin) if pin.block.published() > self.position => true,
            Some(pin) if pin.block.next.is_empty() => false,
            None if self.channel.head.is_empty() => false,
            // There is another block, but it may be empty: a writer links a block before it puts a
            // token there.
            _ => self.channel.published().is_none_or(|published| published > self.position),
        };
        if has_token {
            Outlook::Token
        } else if !is_finished {
            Outlook::Empty
        } else if self.channel.failure().is_some() {
            Outlook::Failed
        } else {
            Outlook::Ended
        }
    }

    /// Takes back an [`announce_wait`](Self::announce_wait).
    pub(crate) fn withdraw_wait(&self) {
        self.channel.endpoint(crate::channel::Side::Reading).clear_wake_at();
    }
}
