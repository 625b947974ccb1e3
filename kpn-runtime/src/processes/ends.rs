//! Processes that begin or end a pipeline.

use crate::{Process, Sender, kahn};

/// Sends every item, as the reader takes them. The iterator may be endless.
///
/// The iterator must be pure, as in any plain process. For one that is not, see [`Feed`].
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
    I: IntoIterator<Item: Clone + Send + Sync + 'static, IntoIter: Clone + Send + Sync + 'static>,
{
    of_iterator::Source(items.into_iter(), v)
}

/// Sends every item from a thread of its own, so the iterator may block or have effects.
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

/// A process requires its parameters to be `Send`, and a plain one also `Clone`. These take the
/// iterator, so that the collection that it came from need not be either.
mod of_iterator {
    crate::kahn! {
        #[track_caller]
        pub process Source<T, I: Iterator<Item = T>>(items: I, out v: T) {
            for item in items { v <- item; }
        }

        #[blocking]
        #[track_caller]
        pub process Feed<T, I: Iterator<Item = T>>(items: I, out v: T) {
            for item in items { v <- item; }
            if let Some(error) = crate::host::hidden_failure::take() {
                Err(crate::process::Verbatim(error))?;
            }
        }
    }
}

kahn! {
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
    #[exclusive]
    #[track_caller]
    pub process ForEach<T, F: FnMut(T)>(mut f: F, in u: T) {
        for x in u { f(x); }
    }
}
