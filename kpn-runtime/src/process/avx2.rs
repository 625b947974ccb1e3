//! Compiles a process that has runs a second time, with AVX2, and chooses a form as it runs.
//!
//! The macro marks the body `#[inline(always)]`, so each form has its own copy of it. Rust neither
//! fuses nor reorders floating-point operations, so both give the same results.

use std::pin::Pin;
use std::task::{Context, Poll};

/// Calls `body`, which is compiled with AVX2 if the processor has that.
#[inline(always)]
pub(crate) fn call<R>(body: impl FnOnce() -> R) -> R {
    // A debug build has no vector loops, and so no use for a second form.
    #[cfg(all(target_arch = "x86_64", not(target_feature = "avx2"), not(debug_assertions)))]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: the processor has the feature.
        return unsafe { with_avx2(body) };
    }
    body()
}

/// The body of an exclusive process, which is polled through [`call`].
pub(super) struct Polled<F>(pub(super) F);

impl<F: Future> Future for Polled<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        // SAFETY: the field is pinned whenever `self` is: nothing moves it out, and `Polled` has
        // no `Drop` or `Unpin` of its own.
        let body = unsafe { self.map_unchecked_mut(|polled| &mut polled.0) };
        call(
            #[inline(always)]
            || body.poll(context),
        )
    }
}
