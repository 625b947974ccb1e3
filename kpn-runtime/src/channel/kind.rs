//! What a channel knows of its token type.
//!
//! Channels, blocks and cursors are not generic, so that the runtime can handle all of them alike
//! and is compiled only once. A [`Kind`] stands in for the type. Each method that reads or writes a
//! token is generic, and its type is checked against the kind.

use crate::memory::contain;
use std::alloc::Layout;
use std::any::TypeId;

pub(crate) struct Kind {
    id: TypeId,
    name: fn() -> &'static str,
    pub(super) layout: Layout,
    /// Drops that many tokens, containing their panics one by one. `None` if the type needs no
    /// drop.
    pub(super) drop: Option<unsafe fn(*mut u8, usize)>,
}

/// # Safety
/// `first` points to `count` live `T`s, which the caller gives up.
unsafe fn drop_tokens<T>(first: *mut u8, count: usize) {
    for token in (0..count).map(|index| first.cast::<T>().wrapping_add(index)) {
        // SAFETY: each token is visited once.
        contain(|| unsafe { token.drop_in_place() });
    }
}

impl Kind {
    /// Every channel gets its kind here, so all tokens are `Send`.
    #[inline(always)]
    pub(crate) fn of<T: Send + 'static>() -> &'static Kind {
        const { &Kind::new::<T>() }
    }

    const fn new<T: 'static>() -> Kind {
        Kind {
            id: TypeId::of::<T>(),
            name: std::any::type_name::<T>,
            layout: Layout::new::<T>(),
            drop: if std::mem::needs_drop::<T>() { Some(drop_tokens::<T>) } else { None },
        }
    }

    #[inline(always)]
    pub(crate) fn is<T: 'static>(&self) -> bool {
        self.id == TypeId::of::<T>()
    }

    /// Panics unless `kind` is that of `T`.
    ///
    /// Comparing addresses is quicker than comparing `TypeId`s, but the compiler may make several
    /// copies of one kind. So if the addresses differ and the types agree, this points `kind` at
    /// the caller's copy, and the caller's next check is quick.
    #[inline(always)]
    pub(super) fn check<T: 'static>(kind: &mut &'static Kind) {
        let known = const { &Kind::new::<T>() };
        if !std::ptr::eq(*kind, known) {
            std::hint::cold_path();
            assert!(kind.is::<T>());
            *kind = known;
        }
    }

    pub(crate) fn is_same(&self, other: &Kind) -> bool {
        self.id == other.id
    }

    pub(crate) fn name(&self) -> &'static str {
        (self.name)()
    }

    /// The bytes that a token counts for. Even one of no size counts for a byte, so that every
    /// runaway channel meets the memory limit.
    #[inline]
    pub(crate) fn weight(&self) -> u64 {
        self.layout.size().max(1) as u64
    }

    /// Whether a token may own memory that the runtime cannot see.
    #[inline]
    pub(crate) fn is_owning(&self) -> bool {
        self.drop.is_some()
    }
}
