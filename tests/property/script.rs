//! What a random process does: a pure automaton whose every choice depends on all that it has read.

use fastrand::Rng;

#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub enum Kind {
    Plain,
    Exclusive,
    Blocking,
}

pub enum Action {
    /// Receive from a lane; its end is one more thing to learn.
    Read(usize),
    /// Receive from a lane; its end ends the process.
    Require(usize),
    /// Receive until a lane ends.
    Exhaust(usize),
    Write(usize, i64),
    /// Send this many tokens, counting up from a value, in one statement.
    Burst(usize, i64, i64),
    Finish(Ending),
}

/// What replaces a process.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub enum Ending {
    Nothing,
    /// One process on the same channels.
    Successor(Script),
    /// Two in a row, with a bundle between them.
    Series {
        front: Script,
        width: usize,
        capacity: usize,
        back: Script,
    },
    /// One that takes the inputs through a relay each.
    Relayed {
        capacity: usize,
        script: Script,
    },
    /// One that takes the outputs alone.
    Deaf(Script),
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct Script {
    pub kind: Kind,
    state: u64,
    /// Actions left.
    fuel: u32,
    /// Generations of children left.
    depth: u32,
    /// Sends before the first receive, which set cycles going.
    opening: u32,
    /// Out of a hundred actions.
    reads: u32,
}

pub fn capacity(random: &mut Rng) -> usize {
    [0, 1, 1, 2, 3, 8, 50, 1000, usize::MAX][random.usize(..9)]
}

impl Script {
    pub fn random(random: &mut Rng, depth: u32) -> Self {
        let kind = match random.u32(..10) {
            0 => Kind::Blocking,
            1..=3 => Kind::Exclusive,
            _ => Kind::Plain,
        };
        let fuel = [0, 5, 40, 200, 600][random.usize(..5)];
        let (opening, reads) = (random.u32(..12), random.u32(20..75));
        Self { kind, state: random.u64(..), fuel, depth, opening, reads }
    }

    /// Takes in a token, or the end of a stream.
    pub fn absorb(&mut self, token: Option<i64>) {
        self.state = self.state.rotate_left(9) ^ token.map_or(1, |value| value as u64);
    }

    pub fn next(&mut self, inputs: usize, outputs: usize) -> Action {
        let mut random = Rng::with_seed(self.state);
        self.state = random.u64(..);
        if self.fuel == 0 || inputs + outputs == 0 {
            return Action::Finish(self.ending(&mut random));
        }
        self.fuel -= 1;
        self.opening = self.opening.saturating_sub(1);
        let reads = self.opening == 0 && random.u32(..100) < self.reads;
        if outputs == 0 || (inputs > 0 && reads) {
            let lane = random.usize(..inputs);
            match random.u32(..400) {
                0 => Action::Exhaust(lane),
                1..4 => Action::Require(lane),
                _ => Action::Read(lane),
            }
        } else {
            let (lane, value) = (random.usize(..outputs), random.i64(..i64::MAX / 2));
            match random.u32(..30) {
                0 => Action::Burst(lane, value, random.i64(0..70)),
                _ => Action::Write(lane, value),
            }
        }
    }

    fn ending(&self, random: &mut Rng) -> Ending {
        let Some(depth) = self.depth.checked_sub(1) else { return Ending::Nothing };
        let (script, capacity) = (Self::random(random, depth), capacity(random));
        match random.u32(..9) {
            0..3 => Ending::Successor(script),
            3..5 => {
                let (back, width) = (Self::random(random, depth), random.usize(0..4));
                Ending::Series { front: script, width, capacity, back }
            }
            5 => Ending::Relayed { capacity, script },
            6 => Ending::Deaf(script),
            _ => Ending::Nothing,
        }
    }
}
