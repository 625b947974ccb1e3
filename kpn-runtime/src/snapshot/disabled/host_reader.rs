//! A host's reading cursor. No snapshot will borrow it, so it needs no lock.

use crate::channel::{Channel, ReadMode, Reader};
use crate::memory::PoolArc;

pub(crate) struct HostReader(Reader);

impl HostReader {
    #[inline]
    pub(crate) fn new(channel: PoolArc<Channel>, position: u64) -> Self {
        HostReader(Reader::new(channel, position, ReadMode::Move))
    }

    #[inline]
    pub(crate) fn channel(&self) -> &PoolArc<Channel> {
        self.0.channel()
    }

    #[inline(always)]
    pub(crate) fn look<R>(&self, action: impl FnOnce(&Reader) -> R) -> R {
        action(&self.0)
    }

    #[inline(always)]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Reader, HostTap) -> R) -> R {
        action(&mut self.0, HostTap)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct HostTap;

impl HostTap {
    #[inline(always)]
    pub(crate) fn serve(self, _: &mut Reader) {}
}
