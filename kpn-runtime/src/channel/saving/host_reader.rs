//! A host's reading cursor.
//!
//! A process copies its own unread tokens for a snapshot, but a host may not call again for a long
//! time. So its cursor lives in the channel, under a lock that only host threads take.

use crate::channel::{Channel, Reader};
use crate::memory::PoolArc;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What has become of a reading end that was made for the host.
pub(crate) enum HostReading {
    Present(Reader),
    /// It has been dropped, or given to a process.
    Gone {
        position: u64,
        is_drained: bool,
    },
}

pub(crate) struct HostReader {
    channel: PoolArc<Channel>,
    /// The cursor of an end that `reconfigure` has made, which no snapshot looks at.
    own: Option<Reader>,
}

impl Channel {
    pub(crate) fn host_reading(&self) -> Option<MutexGuard<'_, HostReading>> {
        Some(self.saving.host.get()?.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl HostReader {
    #[inline]
    pub(crate) fn new(reader: Reader) -> Self {
        HostReader { channel: reader.channel().clone(), own: Some(reader) }
    }

    /// Lets snapshots get at the cursor.
    pub(crate) fn share(&mut self) {
        let Some(reader) = self.own.take() else { return };
        let cell = self.channel.saving.host.get_or_init(|| {
            Box::new(Mutex::new(HostReading::Gone { position: 0, is_drained: false }))
        });
        *cell.lock().unwrap_or_else(PoisonError::into_inner) = HostReading::Present(reader);
    }

    #[inline]
    pub(crate) fn channel(&self) -> &PoolArc<Channel> {
        &self.channel
    }

    /// Lends the cursor, to be looked at.
    #[inline]
    pub(crate) fn look<R>(&self, action: impl FnOnce(&Reader) -> R) -> R {
        match (
            &self.own,
            self.own.is_none().then(|| self.channel.host_reading()).flatten().as_deref(),
        ) {
            (Some(reader), _) | (_, Some(HostReading::Present(reader))) => action(reader),
            _ => unreachable!("a cursor stays until its end is dropped"),
        }
    }

    /// Lends the cursor, to be moved on.
    #[inline]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Reader) -> R) -> R {
        if let Some(reader) = &mut self.own {
            return action(reader);
        }
        let mut reading = self.channel.host_reading();
        let Some(HostReading::Present(reader)) = reading.as_deref_mut() else {
            unreachable!("a cursor stays until its end is dropped")
        };
        action(reader)
    }
}

impl Reader {
    /// A host must call this between opening a window and taking tokens from it.
    #[inline]
    pub(crate) fn serve_tap(&mut self) {
        if let Some(tap) = self.channel().any_tap() {
            tap.follow(self, || true);
        }
    }
}

impl Drop for HostReader {
    fn drop(&mut self) {
        if self.own.is_none()
            && let Some(mut reading) = self.channel.host_reading()
            && let HostReading::Present(reader) = &*reading
        {
            let position = reader.position();
            let is_drained = self.channel.is_finished()
                && self.channel.published().is_some_and(|published| published <= position);
            *reading = HostReading::Gone { position, is_drained };
        }
    }
}
