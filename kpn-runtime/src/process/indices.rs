//! The typed indices by which generated code names a process's ports.
//!
//! A process's ports lie in one array, in the order of its parameters. A parameter `in u: T`
//! becomes an `In<T>`, which is its place in that array, and a bundle becomes an `Ins<T>`, which is
//! a range of places. They borrow nothing, so a machine can keep them in its state.

use super::{Integer, Refusal};
use crate::error::Failure;
use std::marker::PhantomData;

/// Implements `Clone` and `Copy` whatever the token type is.
macro_rules! always_copy {
    ($($name:ident),*) => {$(
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }
        impl<T> Copy for $name<T> {}
    )*};
}
pub(super) use always_copy;

#[cold]
#[track_caller]
pub(super) fn outside_bundle(lane: usize, count: usize) -> ! {
    panic!("index {lane} is outside a bundle of {count} channels")
}

macro_rules! port_indices {
    ($one:ident, $many:ident, $what:literal) => {
        #[doc = concat!("The index of an ", $what, " port.")]
        pub struct $one<T>(pub(crate) u32, pub(crate) PhantomData<fn(T) -> T>);

        #[doc = concat!("The first index and the width of an ", $what, " bundle.")]
        pub struct $many<T>(pub(crate) u32, pub(crate) u32, pub(crate) PhantomData<fn(T) -> T>);

        always_copy!($one, $many);

        impl<T> $one<T> {
            /// Whether its tokens have nothing to drop.
            #[inline(always)]
            pub fn is_inert(self) -> bool {
                !std::mem::needs_drop::<T>()
            }

            /// The value for [`Cells::channel`](super::Cells::channel).
            #[inline(always)]
            pub fn index(self) -> u32 {
                self.0
            }
        }

        impl<T> $many<T> {
            /// The number of channels. It takes `self`, so that no method of a trait comes first.
            #[inline(always)]
            pub fn len(self) -> usize {
                self.1 as usize
            }

            /// Whether its tokens have nothing to drop.
            #[inline(always)]
            pub fn is_inert(self) -> bool {
                !std::mem::needs_drop::<T>()
            }

            /// The same bundle, whose width the compiler now knows to be this constant.
            #[inline(always)]
            pub fn with_width(self, width: u32) -> Self {
                debug_assert!(self.1 == width);
                $many(self.0, width, PhantomData)
            }

            /// Whether there are none.
            #[inline(always)]
            pub fn is_empty(self) -> bool {
                self.1 == 0
            }

            /// One channel, for a channel statement.
            #[inline(always)]
            #[track_caller]
            pub fn at(self, lane: usize) -> $one<T> {
                if lane >= self.len() {
                    outside_bundle(lane, self.len());
                }
                $one(self.0 + lane as u32, PhantomData)
            }

            /// One channel, for `reconfigure`.
            pub fn lane(self, lane: impl Integer) -> Result<$one<T>, Failure> {
                Ok(self.at(Refusal::check_lane(lane, self.len())?))
            }

            /// The slice `start..end`, or `start..=end` if it `is_closed`, for `reconfigure`.
            pub fn lanes(
                self,
                start: impl Integer,
                end: impl Integer,
                is_closed: bool,
            ) -> Result<Self, Failure> {
                let range = (start.to_i128(), end.to_i128(), is_closed);
                let lanes = Refusal::check_lanes(range, self.len())?;
                Ok($many(self.0 + lanes.start as u32, lanes.len() as u32, PhantomData))
            }
        }
    };
}

port_indices!(In, Ins, "input");
port_indices!(Out, Outs, "output");

impl<T> Out<T> {
    /// Gives the token type to a value that is to be sent. Both forms of a loop call this, so a
    /// value of the wrong type is reported once.
    #[inline]
    pub fn token(self, token: T) -> T {
        token
    }
}

impl<T> Outs<T> {
    /// As [`Out::token`].
    #[inline]
    pub fn token(self, token: T) -> T {
        token
    }
}
