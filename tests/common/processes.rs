//! Small processes that many tests need.

use super::{Counted, Gate, Ledger};
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};

/// As a count of tokens: more than any test waits for.
pub const ENDLESS: i64 = i64::MAX;

kahn! {
    #[pure]
    pub process Count(int to, out v) { for i in 0..to { v <- i; } }
    #[pure]
    pub process Forward<T>(in u: T, out v: T) { loop { v <- u; } }
    #[pure]
    pub process Take<T>(int n, in u: T, out v: T) { for _ in 0..n { v <- u; } }
    #[pure]
    pub process Fork(in u, out a, out b) { for x in u { a <- x; b <- x; } }
    #[pure]
    pub process Discard<T>(in u: T) { for _ in u {} }
    #[pure]
    pub process Total(in u, out v) {
        let mut sum = 0;
        for x in u { sum += x; }
        v <- sum;
    }

    #[pure]
    pub process Mint(ledger: Ledger, int n, out v: Counted) {
        for i in 0..n { v <- ledger.token(i); }
    }
    #[pure]
    pub process Values(in u: Counted, out v) { for token in u { v <- token.value; } }

    /// Forwards its input, passing the gate before the token `at`.
    #[pure]
    pub process Gated(gate: Gate, int at, in u, out v) {
        for x in u {
            if x == at { gate.pass(); }
            v <- x;
        }
    }

    /// Sums all of `a` before it reads `b`.
    #[pure]
    pub process LeftFirst(in a, in b, out v) {
        let mut sum = 0;
        for x in a { sum += x; }
        for x in b { sum += x; }
        v <- sum;
    }
    /// Needs room for `n` tokens in `right`, and sends twice their sum.
    #[pure]
    pub process Diamond(int n, out v) {
        reconfigure {
            channel all[1]; channel left[1]; channel right[1];
            Count(n, all); Fork(all, left, right); LeftFirst(left, right, v);
        }
    }

    /// Sends 0, and then one more than each token that comes back.
    #[pure]
    pub process Successor(in back, out next) { next <- 0; for x in back { next <- x + 1; } }
    /// Two processes that pass a token to and fro for ever.
    #[pure]
    pub process Chatter() {
        reconfigure { channel ping[1]; channel pong[1]; Successor(pong, ping); Forward(ping, pong); }
    }
    /// Two processes that each wait for the other.
    #[pure]
    pub process Stuck() {
        reconfigure {
            channel eggs[1]: i64; channel hens[1]: i64;
            Forward(eggs, hens); Forward(hens, eggs);
        }
    }

    /// Forwards one token in each of its incarnations.
    #[pure]
    pub process Reborn(in u, out v) {
        v <- u;
        reconfigure { Reborn(u, v); }
    }
    /// Reconfigures into ever more processes, all of which wait.
    #[pure]
    pub process Sprawl(in u, out v) {
        reconfigure { channel c[1]; Sprawl(u, c); Forward(c, v); }
    }
}

/// A sender whose reader is gone.
pub fn unread<T: Send + 'static>() -> Sender<T> {
    channel(1).0
}

/// A process with one input and one output, and the host's ends of both.
pub fn between<A: Send + 'static, B: Send + 'static>(
    capacity: usize,
    process: impl FnOnce(Receiver<A>, Sender<B>) -> Process,
) -> (Sender<A>, Process, Receiver<B>) {
    let ((tx, input), (output, rx)) = (channel(capacity), channel(capacity));
    (tx, process(input, output), rx)
}

/// A row of `length` processes that forward integers, and the host's ends of it.
pub fn chain(length: usize, capacity: usize) -> (Sender<i64>, Vec<Process>, Receiver<i64>) {
    let (first, mut last) = channel(capacity);
    let link = |_| {
        let (out, next) = channel(capacity);
        Forward(std::mem::replace(&mut last, next), out)
    };
    (first, (0..length).map(link).collect(), last)
}

/// A source and the stage that it feeds, and the host's end of the stage's output.
pub fn piped<A: Send + 'static, B: Send + 'static>(
    capacity: usize,
    source: impl FnOnce(Sender<A>) -> Process,
    stage: impl FnOnce(Receiver<A>, Sender<B>) -> Process,
) -> ([Process; 2], Receiver<B>) {
    let (tx, stage, rx) = between(capacity, stage);
    ([source(tx), stage], rx)
}
