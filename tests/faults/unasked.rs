//! A failure is never passed over in silence: not by a program that does not ask for it, nor by an
//! iterator that hides the `Receiver`.

use crate::common::*;
use kpn_runtime::processes::{Feed, FlatMap, Source};
use kpn_runtime::{ErrorKind, Network, Process, Receiver, Runtime, Sender, channel, kahn};

kahn! {
    process Parse(words: &'static str, out v) { for word in words.split(' ') { v <- word.parse::<i64>()?; } }
}

/// A network that has sent 1 and 2, and is about to fail.
fn failing() -> (Network, Receiver<i64>) {
    let (v, numbers) = channel(4);
    (Runtime::new().spawn(Parse("1 2 three", v)), numbers)
}

fn assert_reports(count: usize, program: fn()) {
    if let Some(errors) = in_child(&[], program) {
        assert_eq!(errors.matches("never asked why").count(), count, "{errors}");
        assert_eq!(errors.matches("invalid digit").count(), count, "{errors}");
    }
}

#[test]
fn it_is_reported_when_the_last_handle_goes() {
    assert_reports(3, || {
        let (network, numbers) = failing();
        assert_eq!(numbers.into_iter().sum::<i64>(), 3);
        drop(network);
        assert_eq!(failing().1.into_iter().sum::<i64>(), 3);
        // Two networks that fail for one cause report it once.
        let (v, numbers) = channel(4);
        Runtime::new().spawn(Forward(failing().1, v));
        assert_eq!(numbers.into_iter().sum::<i64>(), 3);
    });
}

#[test]
fn but_not_if_any_handle_was_asked_or_it_was_cancelled() {
    assert_reports(0, || {
        let (network, numbers) = failing();
        assert_eq!(numbers.into_iter().count(), 2);
        network.join().unwrap_err();

        let mut numbers = failing().1;
        assert_eq!(numbers.iter().count(), 2);
        assert!(numbers.error().is_some());

        let (v, _numbers) = channel(4);
        Runtime::new().run(Forward(failing().1, v)).unwrap_err();

        let (v, _numbers) = channel(4);
        Runtime::new().run(Feed(failing().1.into_iter().chain(0..), v)).unwrap_err();

        let (v, _numbers) = channel(4);
        Runtime::new().spawn(Count(ENDLESS, v)).cancel();
    });
}

#[test]
fn a_receiver_inside_another_iterator_fails_the_process_that_draws_from_it() {
    kahn! {
        process Borrowing(mut numbers: Receiver<i64>, out v) { v <- ..numbers.iter().chain(100..); }
        #[blocking]
        process Wrapping(mut numbers: Receiver<i64>, out v) { v <- ..(0..).map(|_| numbers.recv().unwrap_or(100)); }
    }
    type Drawer = fn(Receiver<i64>, Sender<i64>) -> Process;
    let drawers: [Drawer; 5] = [
        Borrowing,
        Wrapping,
        |numbers, v| Feed(numbers.into_iter().chain(100..), v),
        |numbers, v| Source(numbers, v),
        |numbers, v| {
            let ((mut once, u), mut numbers) = (channel(1), Some(numbers));
            once.send(()).unwrap();
            FlatMap(move |()| numbers.take().unwrap(), u, v)
        },
    ];
    everywhere(move |rig| {
        for drawer in drawers {
            let (network, numbers) = failing();
            network.join().unwrap_err();
            let (tokens, result) = rig.outcome(|v| drawer(numbers, v));
            assert_fails(result, ErrorKind::Failed, &["`Parse`", "invalid digit"]);
            assert_eq!(tokens, [1, 2]);
        }
    });
}

#[test]
fn unless_the_iterator_asks() {
    kahn! {
        process Asking(mut numbers: Receiver<i64>, out v) {
            v <- ..(0..3).map(|_| numbers.recv().or_else(|| numbers.error().map(|_| -1)).unwrap());
        }
    }
    everywhere(|rig| assert_eq!(rig.output(|v| Asking(failing().1, v)), [1, 2, -1]));
}
