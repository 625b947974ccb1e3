//! The ways to see inside a network.

use super::Network;
use crate::inspect::{Picture, Stats};

impl Network {
    /// A picture of the network as it stands. Processes that have ended are not in it.
    ///
    /// ```
    /// use kpn_runtime::{Runtime, channel, processes::Map};
    ///
    /// let ((_words, input), (output, _lengths)) = (channel::<String>(8), channel(8));
    /// let network = Runtime::new().spawn(Map(|word: String| word.len(), input, output));
    /// assert!(network.picture().dot().contains("u: String"));
    /// ```
    pub fn picture(&self) -> Picture {
        self.parts.picture(&self.shared)
    }

    /// The statistics so far. They stay available after [`join`](Self::join), unless
    /// [`final_stats`](crate::Builder::final_stats) is off.
    ///
    /// ```
    /// use kpn_runtime::processes::{ForEach, Source};
    ///
    /// let (sender, receiver) = kpn_runtime::channel(16);
    /// let network = kpn_runtime::Runtime::new().spawn([Source(0..100, sender), ForEach(drop, receiver)]);
    /// network.join()?;
    ///
    /// let stats = network.stats();
    /// assert_eq!(stats.channels[0].tokens, 100);
    /// println!("{stats}");
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    pub fn stats(&self) -> Stats {
        self.parts.complete(Stats::of(&self.shared))
    }
}
