//! Processes that draw from an iterator, or end a chain.

use crate::{Process, Sender, kahn};

/// Sends every item, as the reader takes them. The iterator may be endless.
///
/// It runs on the workers. For an iterator that waits for input, see [`Feed`].
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::Source;
///
/// let (v, output) = channel(8);
/// Runtime::new().run(Source(['a', 'b'], v))?;
/// assert_eq!(Vec::from_iter(output), ['a', 'b']);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[allow(non_snake_case)]
#[track_caller]
pub fn Source<I>(items: I, v: Sender<I::Item>) -> Process
where
    I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
{
    of_iterator::Source(items.into_iter(), v)
}

/// Sends every item from a thread of its own, so the iterator may block.
///
/// ```
/// # use kpn_runtime::{Runtime, channel};
/// use kpn_runtime::processes::Feed;
///
/// let lines = std::io::BufRead::lines(&b"one\ntwo\n"[..]);
/// let (v, output) = channel(8);
/// Runtime::new().run(Feed(lines, v))?;
/// assert_eq!(Vec::from_iter(output.into_iter().map(Result::unwrap)), ["one", "two"]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
#[allow(non_snake_case)]
#[track_caller]
pub fn Feed<I>(items: I, v: Sender<I::Item>) -> Process
where
    I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
{
    of_iterator::Feed(items.into_iter(), v)
}

/// A process requires its parameters to be `Send`. These take the iterator, so that the collection
/// that it came from need not be.
mod of_iterator {
    crate::kahn! {
        #[track_caller]
        pub process Source<T, I: Iterator<Item = T>>(items: I, out v: T) {
            v <- ..items;
        }

        #[blocking]
        #[track_caller]
        pub process Feed<T, I: Iterator<Item = T>>(items: I, out v: T) {
            v <- ..items;
        }
    }
}

kahn! {
    /// Sends every item of `f(x)` for each token `x`.
    ///
    /// Items are drawn as the reader takes them, so `f(x)` may be long, or endless.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{FlatMap, Source};
    ///
    /// let ((input, u), (v, output)) = (channel(8), channel(8));
    /// Runtime::new().run([Source(0..4, input), FlatMap(|n| 0..n, u, v)])?;
    /// assert_eq!(Vec::from_iter(output), [0, 0, 1, 0, 1, 2]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process FlatMap<A, B, I, F>(mut f: F, in u: A, out v: B)
    where
        F: FnMut(A) -> I,
        I: IntoIterator<Item = B, IntoIter: Send>,
    {
        for x in u {
            v <- ..f(x);
            if let Some(rest) = super::runs::flat_map(&mut f) { v <- ..rest; }
        }
    }

    /// Calls `f` on each token, once and in order. It runs on the workers, so `f` should not block.
    ///
    /// ```
    /// # use kpn_runtime::{Runtime, channel};
    /// use kpn_runtime::processes::{ForEach, Source};
    ///
    /// let (input, u) = channel(8);
    /// Runtime::new().run([Source(1..4, input), ForEach(|x| println!("{x}"), u)])?;
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    #[track_caller]
    pub process ForEach<T, F: FnMut(T)>(mut f: F, in u: T) {
        for x in u { f(x); }
    }
}
