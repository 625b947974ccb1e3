//! The cursor of a host's `Receiver`, in a form that a snapshot can borrow.
//!
//! A process copies its own unread tokens for a snapshot when it is alerted. A host cannot be
//! alerted, and may not call its receiver for a long time. So its cursor lives in the channel,
//! where the thread that takes the snapshot can use it, under a lock that only host threads take.

use super::ChannelSaving;
use crate::channel::{Channel, ReadMode, Reader};
use crate::memory::PoolArc;
use crate::sync::lock;
use std::sync::MutexGuard;

pub(super) enum HostReading {
    /// The end stands at this position, and has not been used. It has no cursor yet: one would keep
    /// the channel that holds it alive, and an unused end may never come to remove it.
    Unused(u64),
    Present(Reader),
    /// The end has been used, and then dropped or given to a process.
    Left(HostLeft),
}

/// Where a host's receiver was when it went.
#[derive(Clone, Copy)]
pub(crate) struct HostLeft {
    pub(crate) position: u64,
    /// Whether it had received the whole stream.
    pub(crate) is_drained: bool,
}

impl Default for HostReading {
    fn default() -> Self {
        HostReading::Unused(0)
    }
}

impl ChannelSaving {
    #[inline]
    fn host(&self) -> MutexGuard<'_, HostReading> {
        lock(&self.host)
    }
}

fn cursor(channel: &PoolArc<Channel>, position: u64) -> Reader {
    Reader::new(channel.clone(), position, ReadMode::Move)
}

pub(crate) struct HostReader {
    channel: PoolArc<Channel>,
    /// Set once the cursor is present.
    saving: Option<PoolArc<ChannelSaving>>,
}

impl HostReader {
    #[inline]
    pub(crate) fn new(channel: PoolArc<Channel>, position: u64) -> Self {
        if position > 0 || !channel.saving.is_empty() {
            *channel.saving().host() = HostReading::Unused(position);
        }
        HostReader { channel, saving: None }
    }

    /// Lends the cursor of a reading end that no process has, to be looked at or replaced.
    pub(crate) fn borrow<R>(
        channel: &PoolArc<Channel>,
        action: impl FnOnce(&mut Reader) -> R,
    ) -> Result<R, HostLeft> {
        let saving = channel.saving();
        match &mut *saving.host() {
            HostReading::Present(reader) => Ok(action(reader)),
            HostReading::Left(left) => Err(*left),
            HostReading::Unused(position) => {
                let mut reader = cursor(channel, *position);
                let result = action(&mut reader);
                *position = reader.position();
                Ok(result)
            }
        }
    }

    #[inline]
    pub(crate) fn channel(&self) -> &PoolArc<Channel> {
        &self.channel
    }

    /// Lends the cursor, to be looked at.
    #[inline]
    pub(crate) fn look<R>(&self, action: impl FnOnce(&Reader) -> R) -> R {
        if self.channel.saving.is_empty() {
            return action(&cursor(&self.channel, 0));
        }
        let Ok(result) = HostReader::borrow(&self.channel, |reader| action(reader)) else {
            unreachable!("a cursor stays until its end is dropped")
        };
        result
    }

    /// Lends the cursor, to be moved on, and the tap that must see each token before it is taken.
    #[inline]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Reader, HostTap<'_>) -> R) -> R {
        let saving = &**self.saving.get_or_insert_with(|| self.channel.saving());
        saving.note_host_use();
        let mut reading = saving.host();
        if let HostReading::Unused(position) = *reading {
            *reading = HostReading::Present(cursor(&self.channel, position));
        }
        let HostReading::Present(reader) = &mut *reading else {
            unreachable!("a cursor stays until its end is dropped")
        };
        action(reader, HostTap(saving))
    }
}

/// Reaches the channel's tap, if a cut is being made.
#[derive(Clone, Copy)]
pub(crate) struct HostTap<'a>(&'a ChannelSaving);

impl HostTap<'_> {
    /// Comes between opening a span and taking tokens from it.
    #[inline]
    pub(crate) fn serve(self, reader: &mut Reader) {
        if !self.0.tap.is_empty() {
            self.0.tap.get().inspect(|tap| _ = tap.follow(reader, || true));
        }
    }
}

impl Drop for HostReader {
    fn drop(&mut self) {
        let Some(mut reading) = self.saving.as_deref().map(ChannelSaving::host) else { return };
        if let HostReading::Present(reader) = &*reading {
            let position = reader.position();
            let is_drained = self.channel.is_finished()
                && self.channel.published().is_some_and(|published| published <= position);
            *reading = HostReading::Left(HostLeft { position, is_drained });
        }
    }
}
