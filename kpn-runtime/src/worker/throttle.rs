//! Leaves the work to one worker while several are slower than that.
//!
//! Where cores share no cache, to take a token from one to another can cost more than a cheap
//! stage's work on it. If one process makes short `String`s and the next drops them, the allocator's
//! lists go to and fro as well.
//!
//! Only trying can show that. So the workers report the time that they spend on *light* tokens,
//! those that take little work. While these are most of the work, the sentinel now and then makes a
//! short *trial* with the other number of workers, one or all, and keeps the faster.

use super::policy::{LIGHT_TOKEN, SENTINEL_PERIOD, TRIAL_PERIOD};
use crate::network::{Load, RuntimeShared};
use crate::sync::clock::Nanos;

/// Whether a slice of that length, which sent and received that many tokens, was spent on light ones.
#[inline]
pub(super) fn is_light(length: Nanos, tokens: u64) -> bool {
    length < tokens.saturating_mul(LIGHT_TOKEN)
}

/// What the workers did between two looks.
#[derive(Clone, Copy, Default)]
struct Sample {
    length: Nanos,
    load: Load,
}

impl Sample {
    fn is_mostly_light(&self) -> bool {
        2 * self.load.light_time > self.load.time.max(self.length)
    }

    /// The running time that was not spent on light tokens.
    fn other_time(&self) -> Nanos {
        self.load.time.saturating_sub(self.load.light_time)
    }

    /// Whether one worker would have done this a tenth sooner, to judge by a sample of it alone.
    fn is_slower_than(&self, alone: &Sample) -> bool {
        let for_tokens = alone.length.saturating_sub(alone.other_time()) as f64;
        let per_token = for_tokens / alone.load.light_tokens as f64;
        let time_alone = self.load.light_tokens as f64 * per_token + self.other_time() as f64;
        time_alone < 0.9 * self.length as f64
    }
}

/// What the sentinel has learnt of one worker against all.
#[derive(Default)]
pub(super) struct Throttle {
    /// Whether all workers but one are to stay asleep.
    pub(super) is_on: bool,
    /// Whether that is only so, or not so, for a trial. The next look should then come soon.
    pub(super) is_trial: bool,
    looked_at: Nanos,
    /// When the last trial began, and when all workers were last believed to be the faster.
    tried_at: Option<Nanos>,
    off_at: Nanos,
    /// The latest sample with all workers, and with one.
    together: Sample,
    alone: Sample,
}

impl Throttle {
    pub(super) fn new(now: Nanos) -> Self {
        Throttle { looked_at: now, ..Throttle::default() }
    }

    pub(super) fn look(&mut self, runtime: &RuntimeShared, now: Nanos) {
        self.decide(runtime.load.take(), now);
    }

    /// Takes in what has been done since the last look, and decides for the time until the next.
    fn decide(&mut self, load: Load, now: Nanos) {
        let sample = Sample { length: now - self.looked_at, load };
        self.looked_at = now;
        let was_trial = std::mem::take(&mut self.is_trial);
        if !sample.is_mostly_light() {
            // This also ends it when the one worker has blocked, or has met a long step.
            self.is_on = false;
            self.off_at = now;
            return;
        }
        let was_on = self.is_on;
        if was_on {
            self.alone = sample;
        } else {
            self.together = sample;
        }
        // Only samples that lie close together in time are worth throttling for.
        self.is_on = (was_on || was_trial) && self.together.is_slower_than(&self.alone);
        if !self.is_on {
            self.off_at = now;
        }
        // The network may only have warmed up meanwhile, so a trial that one worker has won is
        // followed at once by one of all.
        let needs_confirming = was_trial && was_on && self.is_on;
        // A wrong throttle may cost all cores but one. So a new one is soon tried again, and then
        // after twice as long each time.
        let is_due = |tried_at: Nanos| {
            let age = if self.is_on { tried_at.saturating_sub(self.off_at) } else { Nanos::MAX };
            now - tried_at >= age.clamp(2 * SENTINEL_PERIOD, TRIAL_PERIOD)
        };
        if needs_confirming || self.tried_at.is_none_or(is_due) {
            self.tried_at = Some(now);
            self.is_trial = true;
            self.is_on = !self.is_on;
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::sync::clock::SECOND;
    use crate::worker::policy::TRIAL;

    /// The share of a second for which the throttle is on. `load` gives the work in a millisecond,
    /// by whether it is.
    fn share_on(throttle: &mut Throttle, load: impl Fn(bool) -> (Nanos, Nanos, u64)) -> f64 {
        let (start, mut on) = (throttle.looked_at, 0);
        while throttle.looked_at < start + SECOND {
            let length = if throttle.is_trial { TRIAL } else { SENTINEL_PERIOD };
            let (time, light_time, light_tokens) = load(throttle.is_on);
            let [time, light_time, light_tokens] =
                [time, light_time, light_tokens].map(|it| it * length / 1_000_000);
            on += length * u64::from(throttle.is_on);
            throttle.decide(Load { time, light_time, light_tokens }, throttle.looked_at + length);
        }
        on as f64 / SECOND as f64
    }

    /// One worker moves 10,000 light tokens in a millisecond, and two move this many.
    fn light(tokens: u64) -> impl Fn(bool) -> (Nanos, Nanos, u64) {
        move |is_on| {
            if is_on { (1_000_000, 1_000_000, 10_000) } else { (2_000_000, 2_000_000, tokens) }
        }
    }

    #[test]
    fn the_faster_number_of_workers_is_kept_as_that_changes() {
        let mut throttle = Throttle::new(0);
        assert!(share_on(&mut throttle, light(4_000)) > 0.95);
        // A change shows at the next trial, which may be a fifth of a second away.
        assert!(share_on(&mut throttle, light(12_000)) < 0.3);
        assert!(share_on(&mut throttle, light(12_000)) < 0.02);
        assert!(share_on(&mut throttle, light(4_000)) > 0.7);
        assert!(share_on(&mut throttle, light(4_000)) > 0.95);
    }

    #[test]
    fn other_work_is_never_throttled_and_counts_in_full() {
        assert_eq!(share_on(&mut Throttle::new(0), |_| (2_000_000, 900_000, 1_000)), 0.0);
        let mixed =
            |is_on| if is_on { (1_000_000, 600_000, 6_000) } else { (2_000_000, 1_200_000, 4_000) };
        assert!(share_on(&mut Throttle::new(0), mixed) < 0.02);
    }

    #[test]
    fn one_bad_sample_leads_only_to_a_trial() {
        let mut throttle = Throttle::new(0);
        let bad = Load { time: 20_000_000, light_time: 20_000_000, light_tokens: 10_000 };
        throttle.decide(bad, SENTINEL_PERIOD);
        assert!(share_on(&mut throttle, light(19_000)) < 0.02);
    }

    #[test]
    fn it_ends_at_the_next_look_if_the_one_worker_stalls() {
        let mut throttle = Throttle::new(0);
        share_on(&mut throttle, light(4_000));
        assert!(throttle.is_on);
        throttle.decide(Load::default(), throttle.looked_at + SENTINEL_PERIOD);
        assert!(!throttle.is_on);
    }
}
