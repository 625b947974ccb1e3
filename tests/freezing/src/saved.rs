//! The program that takes snapshots.

use crate::{Stage, Token};
use kpn_runtime::{channel, kahn};

const COUNT: i64 = 120;

kahn! {
    #[durable]
    #[pure]
    process Count(out v: Token) {
        for i in 0..COUNT { v <- Token::new(i); }
    }
    /// Every few tokens, it puts one more stage before its output.
    #[durable]
    #[pure]
    process Total(mut total: Token, in u: Token, out v: Token) {
        for _ in 0..25 {
            let x <- u;
            total = Token::new(total.get() + x.get());
            v <- total.clone();
        }
        reconfigure { channel c[2]; Total(total, u, c); Relay(c, v); }
    }
    #[durable]
    #[pure]
    process Relay(in u: Token, out v: Token) {
        for x in u { v <- x; }
    }
}

/// Saves a network as it runs, and then resumes it from the middle.
pub fn saved_and_resumed(stage: &Stage) {
    let mut middle = None;
    for _ in 0..2 {
        let ((numbers, u), (v, mut output)) = (channel(8), channel(4));
        let processes = [Count(numbers), Total(Token::new(0), u, v)];
        let network = match &middle {
            None => stage.spawn(processes),
            Some(snapshot) => stage.show(stage.runtime.resume(snapshot, processes).unwrap()),
        };
        for i in output.position() as i64..COUNT {
            assert_eq!(
                output.recv().map(|it| it.get()),
                Some(i * (i + 1) / 2),
                "{:?}",
                output.error()
            );
            if i % 20 == 0 {
                let snapshot = network.snapshot().unwrap();
                middle = if i == COUNT / 2 { Some(snapshot) } else { middle };
            }
        }
        assert!(output.recv().is_none());
        network.join().unwrap();
    }
}
