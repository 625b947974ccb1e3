//! Resuming the stream of an inlet.
//!
//! An inlet has no position, so what has been sent on it before a resumption is new, and must follow
//! the saved tokens. Its senders may be sending at that very moment.

use super::Refill;
use crate::channel::{Channel, Writer, WriterContext};
use crate::memory::PoolArc;
use std::sync::Weak;

/// A writing cursor at which several threads take turns.
pub(crate) trait SharedWriter: Send + Sync {
    /// Keeps them out during `write`, and has them go on from the cursor that it gives.
    fn replace(&self, write: &mut dyn FnMut() -> Writer);
}

impl Channel {
    pub(crate) fn share_writer(&self, writer: Weak<dyn SharedWriter>) {
        self.saving().shared_writer.get_or_init(|| writer);
    }

    /// Puts the saved tokens before those that wait in an inlet's channel, which has no reader yet.
    /// The first of them is then at the position that the channel says has been consumed.
    pub(crate) fn put_first(
        channel: &PoolArc<Channel>,
        saved: Box<dyn Refill>,
        context: &dyn WriterContext,
    ) {
        let mut saved = Some(saved);
        let mut write = || {
            let mut tokens = saved.take().expect("the tokens are written once");
            tokens.take_waiting(channel);
            let mut writer = Writer::new(channel.clone(), channel.consumed(), false);
            tokens.send(0, &mut writer, context);
            writer
        };
        match channel.saving().shared_writer.get().and_then(Weak::upgrade) {
            Some(senders) => senders.replace(&mut write),
            None => drop(write()),
        }
    }
}
