//! Processes whose output depends on timing.

use std::time::{Duration, Instant};

/// Defines these processes in one of their forms. The first three arguments are as for `adapters!`,
/// and `$key` are the further bounds that this form puts on a key.
macro_rules! live {
    ($mark:ident, $Fn:ident, [$($f:tt)*], [$($key:tt)*]) => {
        crate::kahn! {
            /// Passes on each token, from whichever input has one. Inputs that are busy take turns.
            #[doc = crate::processes::examples::example!($mark Race)]
            #[$mark]
            #[track_caller]
            pub process Race<T>(in us: [T], out v: T) {
                loop {
                    select { let (_, x) <- us => v <- x }
                }
            }

            /// Sends `Some(x)` for each token `x`, and `None` for each `d` that passes without one.
            #[doc = crate::processes::examples::example!($mark Timeout)]
            #[$mark]
            #[track_caller]
            pub process Timeout<T>(d: std::time::Duration, in u: T, out v: Option<T>) {
                loop {
                    select {
                        let x <- u => v <- Some(x),
                        after d => v <- None,
                    }
                }
            }

            /// Sends 0, 1, 2 and so on: tick `n` goes `n` periods after the start, or when there is
            /// room. A late tick does not delay the next.
            #[doc = crate::processes::examples::example!($mark Ticks)]
            #[$mark]
            #[track_caller]
            pub process Ticks(period: std::time::Duration, out v: u64) {
                let mut metronome = crate::processes::live::Metronome::default();
                for n in 0..u64::MAX {
                    select { after metronome.time_until(n, period) => v <- n }
                }
            }

            /// As [`MergeBy`], but an input that has been silent for `idle` is not waited for until
            /// it speaks again. Its tokens may then be out of order.
            #[doc = crate::processes::examples::example!($mark MergeLive)]
            #[$mark]
            #[track_caller]
            pub process MergeLive<T, K, F>($($f)* key: F, idle: std::time::Duration, in us: [T], out v: T)
            where
                F: $Fn(&T) -> K,
                K: PartialOrd + $($key)*,
            {
                let mut heads = crate::processes::merge::Heads::new(us.len());
                let mut silences = crate::processes::live::Silences::new(us.len());
                // The lanes that are open, and have no token among the heads.
                let mut missing = std::collections::VecDeque::from_iter(0..us.len());
                loop {
                    for _ in 0..missing.len() {
                        let Some(lane) = missing.pop_front() else { break };
                        select {
                            let x <- us[lane] => {
                                silences.note_token(lane);
                                heads.push(lane, key(&x), x)?;
                            }
                            end us[lane] => {}
                            after idle.saturating_sub(silences.length(lane)) => missing.push_back(lane),
                        }
                    }
                    if let Some((lane, x)) = heads.pop() {
                        v <- x;
                        // It comes first, so that a silent lane which speaks meanwhile is noticed.
                        missing.push_front(lane);
                        continue;
                    }
                    select {
                        let (lane, x) <- us => {
                            silences.note_token(lane);
                            missing.retain(|&other| other != lane);
                            heads.push(lane, key(&x), x)?;
                        }
                    }
                }
            }
        }
    };
}
pub(crate) use live;

/// Works out when each tick of `Ticks` is due.
#[derive(Clone, Default)]
pub(crate) struct Metronome {
    /// When this run of the program first asked, and how long after that the last tick was due.
    last: Option<(Instant, Duration)>,
}

impl Metronome {
    /// The time until tick `n`, which follows the one that was last asked about.
    pub(crate) fn time_until(&mut self, n: u64, period: Duration) -> Duration {
        let (start, last_due) = self.last.unwrap_or_else(|| (Instant::now(), Duration::ZERO));
        let due = if n == 0 { Duration::ZERO } else { last_due.saturating_add(period) };
        self.last = Some((start, due));
        due.saturating_sub(start.elapsed())
    }
}

/// When each input of `MergeLive` last had a token.
#[derive(Clone)]
pub(crate) struct Silences(pub(crate) Vec<Instant>);

impl Silences {
    pub(crate) fn new(lanes: usize) -> Self {
        Silences(vec![Instant::now(); lanes])
    }

    pub(crate) fn note_token(&mut self, lane: usize) {
        self.0[lane] = Instant::now();
    }

    pub(crate) fn length(&self, lane: usize) -> Duration {
        self.0[lane].elapsed()
    }
}
