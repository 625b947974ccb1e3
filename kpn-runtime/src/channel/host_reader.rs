//! A host's reading cursor. With the feature `snapshot`, `saving/host_reader.rs` takes its place.

use super::{Channel, Reader};
use crate::memory::PoolArc;

pub(crate) struct HostReader(Reader);

impl HostReader {
    #[inline]
    pub(crate) fn new(reader: Reader) -> Self {
        HostReader(reader)
    }

    #[inline]
    pub(crate) fn share(&mut self) {}

    #[inline]
    pub(crate) fn channel(&self) -> &PoolArc<Channel> {
        self.0.channel()
    }

    #[inline(always)]
    pub(crate) fn look<R>(&self, action: impl FnOnce(&Reader) -> R) -> R {
        action(&self.0)
    }

    #[inline(always)]
    pub(crate) fn with<R>(&mut self, action: impl FnOnce(&mut Reader) -> R) -> R {
        action(&mut self.0)
    }
}

impl Reader {
    #[inline(always)]
    pub(crate) fn serve_tap(&mut self) {}
}
