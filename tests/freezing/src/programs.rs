//! Small programs that between them take every step of every protocol. Each checks its own output.
//!
//! No process in them runs once on a worker, so no frozen worker may hold one up.

use crate::{Stage, Token};
use kpn_runtime::{ErrorKind, Receiver, Runtime, channel, kahn};

/// A program, by name.
pub type Program = (&'static str, fn(&Stage));

/// Every program.
pub const ALL: &[Program] = &[
    ("pipeline", pipeline),
    ("diamond", diamond),
    ("runs", runs),
    ("sieve", sieve),
    ("tree", tree),
    ("ping-pong", ping_pong),
    ("ring", ring),
    ("growth", growth),
    ("early stop", early_stop),
    ("deadlock", deadlock),
    ("failure", failure),
    ("blocking child", blocking_child),
    ("two runtimes", two_runtimes),
    ("fed by the host", fed_by_the_host),
    ("saved and resumed", crate::saved::saved_and_resumed),
];

kahn! {
    #[pure]
    process Count(int from, int to, out v: Token) {
        for i in from..to { v <- Token::new(i); }
    }
    #[pure]
    process Total(in u: Token, out v: Token) {
        let mut total = Token::new(0);
        for x in u {
            total = Token::new(total.get() + x.get());
            v <- total.clone();
        }
    }
    #[pure]
    process Relay(in u: Token, out v: Token) {
        for x in u { v <- x; }
    }
    #[pure]
    process Totals(int n, out v: Token) {
        reconfigure {
            channel a[4]; channel b[16];
            Count(0, n, a); Total(a, b); Relay(b, v);
        }
    }
}

fn values(tokens: &mut Receiver<Token>) -> impl Iterator<Item = i64> {
    tokens.iter().map(|token| token.get())
}

#[track_caller]
fn expect(tokens: &mut Receiver<Token>, expected: impl IntoIterator<Item = i64>) {
    let (found, expected): (Vec<_>, Vec<_>) =
        (values(tokens).collect(), expected.into_iter().collect());
    assert_eq!(found, expected, "the stream's error is {:?}", tokens.error());
}

fn totals(count: i64) -> impl Iterator<Item = i64> {
    (0..count).map(|i| i * (i + 1) / 2)
}

fn pipeline(stage: &Stage) {
    let (v, mut output) = channel(64);
    let network = stage.spawn(Totals(300, v));
    expect(&mut output, totals(300));
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Deal(int n, out v) {
        for i in 0..n { v <- ..[i, -i]; }
    }
    #[pure]
    process Split(in u, out vs: [i64]) {
        let mut lane = 0;
        for x in u { vs[lane] <- x; lane = (lane + 1) % vs.len(); }
    }
    #[pure]
    process Square(in u, out v) {
        for x in u { v <- x * x; }
    }
    #[pure]
    process Gather(in us: [i64], out v) {
        let mut lane = 0;
        loop { v <- us[lane]; lane = (lane + 1) % us.len(); }
    }
    #[pure]
    process Sums(in u, out v: Token) {
        for chunk in u.chunks(100) { v <- Token::new(chunk.iter().sum()); }
    }
    #[pure]
    process Diamond(int n, out v: Token) {
        reconfigure {
            channel a[8]; channel bs[3][2]; channel cs[3][2]; channel d[8];
            Deal(n, a); Split(a, bs);
            for i in 0..3 { Square(bs[i], cs[i]); }
            Gather(cs, d); Sums(d, v);
        }
    }
}

/// Tokens that own nothing, in bundles.
fn diamond(stage: &Stage) {
    let (v, mut output) = channel(4);
    let network = stage.spawn(Diamond(500, v));
    expect(&mut output, (0..10).map(|k| (50 * k..50 * (k + 1)).map(|i| 2 * i * i).sum()));
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Fan(int from, int to, out vs: [i64]) {
        for i in from..to { for lane in 0..vs.len() { vs[lane] <- i + lane as i64; } }
    }
    #[pure]
    process AddLanes(in us: [i64], out v) {
        loop {
            let mut sum = 0;
            for lane in 0..us.len() { let x <- us[lane]; sum += x; }
            v <- sum;
        }
    }
    #[pure]
    process Slide(in u, out v) {
        for w in u.windows(3).step_by(2) { v <- w[0] + w[2]; }
    }
    /// Sends `24 * i + 12` for each `i` from 0, as far as `2 * i + 2 < to`.
    #[pure]
    pub process Runs(int to, out v) {
        reconfigure {
            channel lanes[3][16]; channel sums[16]; channel half[16];
            Fan(0, to, lanes); AddLanes(lanes, sums); Slide(sums, half); Double(half, v);
        }
    }
    #[pure]
    process Double(in u, out v) {
        for x in u { v <- 2 * x - 12; }
    }
}

/// Loops that move their tokens a run at a time.
fn runs(stage: &Stage) {
    let ((a, b), (v, mut output)) = (channel(16), channel(4));
    let network = stage.spawn([Runs(2001, a), Sums(b, v)]);
    expect(&mut output, (0..10).map(|k| (100 * k..100 * (k + 1)).map(|i| 24 * i + 12).sum()));
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Filter(int p, in u: Token, out v: Token) {
        for x in u { if x.get() % p != 0 { v <- x; } }
    }
    #[pure]
    process Sift(in u: Token, out primes: Token) {
        let p <- u;
        primes <- p.clone();
        reconfigure { channel c[4]; Filter(p.get(), u, c); Sift(c, primes); }
    }
}

fn sieve(stage: &Stage) {
    let ((numbers, candidates), (found, mut primes)) = (channel(8), channel(4));
    let network = stage.spawn([Count(2, 100, numbers), Sift(candidates, found)]);
    expect(&mut primes, (2..100).filter(|n| (2..*n).all(|d| n % d != 0)));
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Add(in a: Token, in b: Token, out v: Token) {
        for x in a { let y <- b; v <- Token::new(x.get() + y.get()); }
    }
    #[pure]
    process Tree(int from, int to, out v: Token) {
        if to - from > 1 {
            reconfigure {
                channel a[1]; channel b[1];
                Tree(from, (from + to) / 2, a); Tree((from + to) / 2, to, b); Add(a, b, v);
            }
        }
        v <- Token::new(from);
    }
    #[pure]
    process Forest(int width, out v: Token) {
        reconfigure {
            channel cs[width][1];
            for i in 0..width { Tree(2 * i, 2 * i + 2, cs[i]); }
            Concat(cs, v);
        }
    }
    #[pure]
    process Concat(in us: [Token], out v: Token) {
        for lane in 0..us.len() { for x in us[lane] { v <- x; } }
    }
}

/// Many births at once, so that memory passes through the depot and hints are stolen.
fn tree(stage: &Stage) {
    let (v, mut output) = channel(4);
    let network = stage.spawn(Forest(80, v));
    expect(&mut output, (0..80).map(|i| 4 * i + 1));
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Serve(int n, in back: Token, out forth: Token, out v: Token) {
        let mut ball = Token::new(0);
        for _ in 0..n { forth <- ball; ball <- back; v <- ball.clone(); }
    }
    #[pure]
    process Return(in forth: Token, out back: Token) {
        for ball in forth { back <- Token::new(ball.get() + 1); }
    }
    #[pure]
    process Rally(int n, out v: Token) {
        reconfigure {
            channel forth[1]; channel back[1];
            Serve(n, back, forth, v); Return(forth, back);
        }
    }
}

/// One token goes round, so a single lost wake-up is a hang.
fn ping_pong(stage: &Stage) {
    let (v, mut output) = channel(256);
    let network = stage.spawn(Rally(150, v));
    expect(&mut output, 1..=150);
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Increment(in u, out v) {
        for x in u { v <- x + 1; }
    }
    #[pure]
    process Laps(int laps, in back, out forth, out v: Token) {
        let mut x = 0;
        for _ in 0..laps { forth <- x; x <- back; }
        v <- Token::new(x);
    }
    #[pure]
    process Ring(int laps, out v: Token) {
        reconfigure {
            channel links[4][1];
            Laps(laps, links[3], links[0], v);
            for i in 0..3 { Increment(links[i], links[i + 1]); }
        }
    }
}

/// Slices brief enough for the scheduler's short path.
fn ring(stage: &Stage) {
    let (v, mut output) = channel(1);
    let network = stage.spawn(Ring(200, v));
    expect(&mut output, [600]);
    network.join().unwrap();
}

/// A cycle that would run for ever is stopped as a group.
fn early_stop(stage: &Stage) {
    let (v, mut output) = channel(2);
    let network = stage.spawn(Rally(i64::MAX, v));
    assert!(values(&mut output).take(20).eq(1..=20), "{:?}", output.error());
    drop(output);
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Halves(int n, out a: Token, out b: Token) {
        for i in 0..n { a <- Token::new(n + i); }
        for i in 0..n { b <- Token::new(i); }
    }
    #[pure]
    process Swapped(int n, out v: Token) {
        reconfigure { channel cs[2][1]; Halves(n, cs[1], cs[0]); Concat(cs, v); }
    }
}

/// Parks's rule.
fn growth(stage: &Stage) {
    let (v, mut output) = channel(64);
    let network = stage.spawn(Swapped(20, v));
    expect(&mut output, 0..40);
    network.join().unwrap();
}

kahn! {
    #[pure]
    process Overdraw(in back: Token, out forth: Token, out v: Token) {
        for i in 0..10 { forth <- Token::new(i); v <- back; }
        v <- back;
        forth <- Token::new(10);
    }
    #[pure]
    process Stuck(out v: Token) {
        reconfigure {
            channel forth[1]; channel back[1];
            Overdraw(back, forth, v); Return(forth, back);
        }
    }
}

fn deadlock(stage: &Stage) {
    let (v, mut output) = channel(2);
    let network = stage.spawn(Stuck(v));
    expect(&mut output, 1..=10);
    assert_eq!(output.error().map(|error| error.kind()), Some(ErrorKind::Deadlock));
    assert_eq!(network.join().unwrap_err().kind(), ErrorKind::Deadlock);
}

kahn! {
    #[pure]
    process Narrow(in u: Token, out v: Token) {
        for x in u { i8::try_from(x.get())?; v <- x; }
    }
}

fn failure(stage: &Stage) {
    let ((a, b), (v, mut output)) = (channel(4), channel(256));
    let network = stage.spawn([Count(100, i64::MAX, a), Narrow(b, v)]);
    expect(&mut output, 100..128);
    assert_eq!(output.error().map(|error| error.kind()), Some(ErrorKind::Failed));
    assert_eq!(network.join().unwrap_err().kind(), ErrorKind::Failed);
}

kahn! {
    #[blocking]
    process Carry(in u: Token, out v: Token) {
        for x in u { v <- x; }
    }
    #[pure]
    process Employ(in u: Token, out v: Token) {
        for _ in 0..5 { v <- u; }
        reconfigure { channel c[2]; Carry(u, c); Relay(c, v); }
    }
}

/// The child moves tokens out of a block that a late instance of its parent may be reading.
fn blocking_child(stage: &Stage) {
    let ((a, b), (v, mut output)) = (channel(16), channel(4));
    let network = stage.spawn([Count(0, 40, a), Employ(b, v)]);
    expect(&mut output, 0..40);
    network.join().unwrap();
}

/// The second runtime has no workers, so all that can freeze belong to the first.
fn two_runtimes(stage: &Stage) {
    let ((a, b), (v, mut output)) = (channel(2), channel(2));
    let second = Runtime::builder().workers(0).build().unwrap().spawn(Total(b, v));
    let first = stage.spawn(Count(0, 60, a));
    expect(&mut output, totals(60));
    first.join().and(second.join()).unwrap();
}

fn fed_by_the_host(stage: &Stage) {
    let ((mut input, u), (v, mut output)) = (channel(1), channel(1));
    let network = stage.spawn(Total(u, v));
    for (i, total) in (0..).zip(totals(40)) {
        input.send(Token::new(i)).unwrap();
        assert_eq!(output.recv().map(|token| token.get()), Some(total), "{:?}", output.error());
    }
    drop(input);
    expect(&mut output, []);
    network.join().unwrap();
}
