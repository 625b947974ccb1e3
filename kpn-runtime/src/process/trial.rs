//! Trial replays, which find out whether a process can be taken over, before anything is joined.
//!
//! Two replays run from the checkpoint, into channels of their own, until they have passed what the
//! stalled run has sent. They are compared with each other token by token, and with the stalled run
//! by its lengths and digests.
//!
//! A pure process has one sequence of channel statements. So of two replays, one is at least as far
//! as the other at every port; and one that has ended, or has just run out of input, is the
//! further.

use super::policy::*;
use super::{Checkpoint, Executor, Exit, Outcome, Proxy, Scratch, SliceMode};
use crate::channel::{AnyToken, Channel, Comparison, ReadMode, Reader, Seam, Side};
use crate::memory::{Payload, Pool, PoolArc, PoolVec, collect, contain};
use crate::sync::clock::{self, Nanos};
use crate::sync::{freeze_point, handshake};

/// How a pair of replays came out. The numbers are those of the ports that showed a difference.
pub(crate) enum Verdict<'a> {
    Same,
    /// The stalled run has moved on, or the process no longer matters.
    Abandoned,
    /// The replays agree with each other, but not with the stalled run.
    FirstDiffers(usize),
    ReplaysDiffer(usize, Box<Difference<'a>>),
    /// The replays differ, and one of them has panicked, which says best what went wrong.
    ReplayPanics(Payload),
}

/// What a stalled process has done since its checkpoint.
pub(crate) struct Trial<'a> {
    checkpoint: &'a Checkpoint,
    ends: PoolVec<(&'a PoolArc<Channel>, Side)>,
    outputs: PoolVec<TrialOutput>,
    /// The stalled run can have read no more than this from each input.
    available: PoolVec<(usize, u64)>,
    executor: &'a dyn Executor,
}

#[derive(Clone, Copy)]
struct TrialOutput {
    port: usize,
    seam: Seam,
    comparison: Option<&'static Comparison>,
}

impl<'a> Trial<'a> {
    /// `executor` says that the process is doomed once the trial is of no more use.
    pub(crate) fn new(
        checkpoint: &'a Checkpoint,
        ends: impl Iterator<Item = (&'a PoolArc<Channel>, Side)>,
        executor: &'a dyn Executor,
    ) -> Self {
        let ends = collect(ends);
        let on = |side| ends.iter().enumerate().filter(move |(_, end)| end.1 == side);
        let outputs = collect(on(Side::Writing).map(|(port, (channel, _))| TrialOutput {
            port,
            seam: channel.peek_seam(checkpoint.positions[port]),
            comparison: channel.comparison(),
        }));
        // After the outputs, so that this covers all the input that went into them.
        let available =
            on(Side::Reading).filter_map(|(port, end)| Some((port, end.0.published()?)));
        Trial { checkpoint, available: collect(available), ends, outputs, executor }
    }

    /// The comparisons of the outputs. Any may yet get a token from the stalled run, which goes on
    /// until it finds that it is late.
    pub(crate) fn comparisons(&self) -> impl Iterator<Item = &'static Comparison> {
        self.outputs.iter().filter_map(|output| output.comparison)
    }

    /// Runs one pair of replays.
    pub(crate) fn run(&self) -> Verdict<'a> {
        // A state that cannot be cloned fails the network when it is taken over.
        let (Some(one), Some(other)) = (Replay::new(self), Replay::new(self)) else {
            return Verdict::Same;
        };
        let mut pair = Pair { replays: [one, other], outputs: self.outputs.clone() };
        let (mut step, mut caught_up) = (0_u32, None::<(u32, Nanos)>);
        loop {
            // The replay that is behind goes next, so that their tokens can be compared as they
            // come.
            let rank = |it: &Replay<'_>| (it.total(), it.panic.is_some());
            let turn = usize::from(rank(&pair.replays[1]) < rank(&pair.replays[0]));
            // The second replay must get level first: it may show what the first has disturbed.
            if (turn == 0 || step > SINGLE_STEPS) && self.executor.is_doomed() {
                return Verdict::Abandoned;
            }
            step = step.saturating_add(1);
            let is_single = step <= SINGLE_STEPS || caught_up.is_some();
            pair.replays[turn].step(if is_single { SliceMode::Stepwise } else { SliceMode::Paced });
            freeze_point!("trial: step over");
            if pair.replays[turn].proxy.is_abandoned() {
                return Verdict::Abandoned;
            } else if let Some((output, tokens)) = pair.compare_tokens() {
                let port = pair.outputs[output].port;
                return Difference(pair, Some((output, tokens))).verdict(port);
            } else if let Some(port) = pair.compare_lengths(turn) {
                return Difference(pair, None).verdict(port);
            }
            let is_level = pair.replays[0].total() == pair.replays[1].total();
            // Whether the other replay panics there too tells whose fault a panic is.
            let [own, other] = [&pair.replays[turn], &pair.replays[1 - turn]];
            let awaits_other = own.panic.is_some() && other.state == ReplayState::Running;
            let has_stopped = is_level && own.state != ReplayState::Running && !awaits_other;
            let short = pair.outputs.iter().find(|it| pair.position(it.port) < it.seam.end());
            let is_past = |margin: u64| {
                pair.outputs.iter().any(|it| pair.position(it.port) > it.seam.end() + margin)
            };
            // A pure process reaches every seam, and on no more input than the stalled run had.
            if let Some(short) = short {
                let has_read_more = |&(port, most): &(usize, u64)| pair.position(port) > most;
                if has_stopped || self.available.iter().any(has_read_more) {
                    return Verdict::FirstDiffers(short.port);
                } else if !is_past(MOST_OVERSHOOT) {
                    continue;
                }
            } else if !has_stopped && !is_past(0) {
                let (first_step, since) = *caught_up.get_or_insert_with(|| (step, clock::now()));
                let has_time =
                    step - first_step < LOOK_AHEAD_STEPS && clock::now() - since < LOOK_AHEAD;
                if has_time || !is_level && step - first_step < LEVELLING_STEPS {
                    continue;
                }
            }
            let diverged = pair.outputs.iter().find(|output| output.seam.has_diverged());
            return diverged.map_or(Verdict::Same, |output| Verdict::FirstDiffers(output.port));
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ReplayState {
    Running,
    Starved,
    Ended,
}

struct Replay<'a> {
    proxy: Proxy,
    /// What it has sent to each output.
    readers: PoolVec<Reader>,
    scratch: Scratch,
    state: ReplayState,
    panic: Option<Payload>,
    executor: &'a dyn Executor,
}

impl Drop for Replay<'_> {
    fn drop(&mut self) {
        contain(|| drop(self.panic.take()));
    }
}

impl<'a> Replay<'a> {
    fn new(trial: &Trial<'a>) -> Option<Self> {
        let mut ends = collect(trial.ends.iter().map(|&(channel, side)| (channel.clone(), side)));
        let readers = collect(trial.outputs.iter().map(|output| {
            let channel = Channel::new(ends[output.port].0.kind, u64::MAX, None);
            // Tokens that cannot be compared need not be kept.
            if output.comparison.is_none() {
                channel.abandon();
            }
            ends[output.port].0 = channel.clone();
            Reader::new(channel, trial.checkpoint.positions[output.port], ReadMode::Move)
        }));
        let restored = Proxy::restore(trial.checkpoint, ends.iter().map(|end| (&end.0, end.1)));
        let mut proxy = restored.map_err(|payload| contain(|| drop(payload))).ok()?;
        proxy.pin_inputs();
        let (scratch, executor) = (Scratch::default(), trial.executor);
        Some(Replay { proxy, readers, scratch, state: ReplayState::Running, panic: None, executor })
    }

    fn position(&self, port: usize) -> u64 {
        self.proxy.port(port as u32).position()
    }

    fn total(&self) -> u64 {
        self.proxy.total_position()
    }

    fn step(&mut self, mode: SliceMode) {
        if self.state == ReplayState::Ended {
            return;
        }
        self.state = match self.proxy.run(self.executor, mode, &mut self.scratch).0 {
            Outcome::Yields => ReplayState::Running,
            Outcome::Waits(_) => ReplayState::Starved,
            Outcome::Exits => ReplayState::Ended,
        };
        match self.scratch.exit.take() {
            Some(Exit::Panics(payload)) => self.panic = Some(payload),
            exit => contain(|| drop(exit)),
        }
        // What it has read has made room in the real inputs.
        handshake::look_for_waiters(|| {
            self.proxy.owed_wakes(&self.scratch, |channel, side| self.executor.wake(channel, side));
        });
    }

    fn take(&mut self, output: usize, comparison: &Comparison) -> Option<AnyToken> {
        let reader = &mut self.readers[output];
        if reader.window() == 0 {
            reader.open(u64::MAX);
        }
        comparison.take(reader)
    }

    /// Steps until `is_done`, and gives `each` the tokens sent. Returns whether it got that far.
    fn run_until(
        &mut self,
        outputs: &[TrialOutput],
        is_done: impl Fn(&Self) -> bool,
        mut each: impl FnMut(usize, AnyToken),
    ) -> bool {
        let deadline = clock::now() + MOST_REORDERED_TIME;
        for step in 0..MOST_REORDERED_STEPS {
            for (index, output) in outputs.iter().enumerate() {
                while let Some(token) = output.comparison.and_then(|it| self.take(index, it)) {
                    each(index, token);
                }
            }
            if is_done(self) || step > 0 && self.state != ReplayState::Running {
                return true;
            } else if clock::now() > deadline {
                break;
            }
            self.step(SliceMode::Stepwise);
        }
        false
    }
}

struct Pair<'a> {
    replays: [Replay<'a>; 2],
    outputs: PoolVec<TrialOutput>,
}

impl Pair<'_> {
    /// How far both replays have got.
    fn position(&self, port: usize) -> u64 {
        self.replays[0].position(port).min(self.replays[1].position(port))
    }

    /// The first two tokens that differ, and their output.
    fn compare_tokens(&mut self) -> Option<(usize, [AnyToken; 2])> {
        for index in 0..self.outputs.len() {
            let TrialOutput { port, comparison: Some(comparison), .. } = self.outputs[index] else {
                continue;
            };
            for position in self.replays[0].readers[index].position()..self.position(port) {
                let [one, other] = self.replays.each_mut().map(|it| it.take(index, comparison));
                let tokens = [one?, other?];
                if comparison.differ(&tokens[0], &tokens[1]) {
                    return Some((index, tokens));
                }
                self.outputs[index].seam.check(position, tokens[0].get(), comparison);
            }
        }
        None
    }

    /// A port, an output if possible, whose positions no pure process could give.
    fn compare_lengths(&self, last_turn: usize) -> Option<usize> {
        let ports = || 0..self.replays[0].proxy.port_count();
        let behind = |own: usize| {
            let is_behind = |&port: &usize| {
                self.replays[own].position(port) < self.replays[1 - own].position(port)
            };
            self.outputs.iter().map(|it| it.port).chain(ports()).find(is_behind)
        };
        let must_lead = |own: usize| match self.replays[own].state {
            ReplayState::Running => false,
            ReplayState::Starved => own == last_turn,
            ReplayState::Ended => true,
        };
        match [behind(0), behind(1)] {
            [Some(one), Some(other)] => {
                Some(if self.outputs.iter().any(|it| it.port == one) { one } else { other })
            }
            [Some(port), None] if must_lead(0) => Some(port),
            [None, Some(port)] if must_lead(1) => Some(port),
            _ => None,
        }
    }
}

/// Two replays that have been seen to differ, with the first tokens that did.
pub(crate) struct Difference<'a>(Pair<'a>, Option<(usize, [AnyToken; 2])>);

impl<'a> Difference<'a> {
    fn verdict(mut self, port: usize) -> Verdict<'a> {
        match self.0.replays.iter_mut().find_map(|replay| replay.panic.take()) {
            Some(payload) => Verdict::ReplayPanics(payload),
            None => Verdict::ReplaysDiffer(port, Box::new(self)),
        }
    }

    /// Whether both send the same tokens by their next receive, in another order, as when they
    /// walk a hash map. Otherwise each run may be changing something that the others see.
    pub(crate) fn lies_only_in_order(self) -> bool {
        let Difference(Pair { replays: [mut one, mut other], outputs }, tokens) = self;
        let (own, theirs) = tokens.map(|(index, [a, b])| ((index, a), (index, b))).unzip();
        let mut sought = PoolVec::new_in(Pool);
        sought.extend(own);
        let is_done = |it: &Replay<'_>| it.proxy.is_at_receive() && it.total() >= other.total();
        let is_whole = one.run_until(&outputs, is_done, |index, token| {
            sought.extend((sought.len() < SOUGHT_TOKENS).then_some((index, token)));
        });
        let mut strike_off = |index: usize, token: AnyToken| {
            let is_same = |(at, own): &(usize, AnyToken)| {
                *at == index && outputs[index].comparison.is_some_and(|it| !it.differ(own, &token))
            };
            sought.iter().position(is_same).map(|place| sought.swap_remove(place));
        };
        theirs.into_iter().for_each(|(index, token)| strike_off(index, token));
        let is_whole =
            other.run_until(&outputs, |it| it.total() >= one.total(), strike_off) && is_whole;
        let is_level = (0..one.proxy.port_count()).all(|it| one.position(it) == other.position(it));
        // Replays that have lost their input to the stalled run's next checkpoint prove nothing.
        one.proxy.is_abandoned()
            || other.proxy.is_abandoned()
            || sought.is_empty() && (is_level || !is_whole)
    }
}
