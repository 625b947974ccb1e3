//! Runs a process from one input to one output.

use kpn_runtime::__private::cloning_runtime;
use kpn_runtime::{Error, Process, Receiver, Runtime, Sender, channel};
use std::fmt::Debug;

/// Defines a test for each `name(in u, out v) { body } input => output;`.
macro_rules! cases {
    ($($(#[$attr:meta])* $name:ident $parameters:tt $body:tt $input:expr => $output:expr;)*) => {$(
        #[test]
        fn $name() {
            kpn_runtime::kahn! {
                $(#[$attr])* #[pure] process Pure $parameters $body
                $(#[$attr])* process Unmarked $parameters $body
                $(#[$attr])* #[exclusive] process Exclusive $parameters $body
            }
            assert_eq!(crate::harness::output(Pure, $input), $output, "pure");
            assert_eq!(crate::harness::output(Unmarked, $input), $output, "unmarked");
            assert_eq!(crate::harness::output(Exclusive, $input), $output, "exclusive");
        }
    )*};
}

pub trait Token: Clone + Debug + PartialEq + Send + 'static {}

impl<T: Clone + Debug + PartialEq + Send + 'static> Token for T {}

/// Neither runtime has a worker, so neither can leave a test waiting.
fn runtimes() -> [Runtime; 2] {
    [cloning_runtime(), Runtime::builder().workers(0).build().unwrap()]
}

fn run<A: Token, B: Token>(
    runtime: &Runtime,
    process: impl Fn(Receiver<A>, Sender<B>) -> Process,
    input: &[A],
) -> Result<Vec<B>, Error> {
    let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(2));
    tokens.send_all(input.iter().cloned()).unwrap();
    drop(tokens);
    let network = runtime.spawn(process(u, v));
    let results: Vec<B> = results.into_iter().take(100_000).collect();
    network.join().map(|()| results)
}

/// What the process sends, whether or not it is suspended and cloned.
#[track_caller]
pub fn output<A: Token, B: Token>(
    process: impl Fn(Receiver<A>, Sender<B>) -> Process,
    input: impl IntoIterator<Item = A>,
) -> Vec<B> {
    let input = Vec::from_iter(input);
    let [cloned, direct] = runtimes().map(|runtime| run(&runtime, &process, &input).unwrap());
    assert_eq!(cloned, direct);
    direct
}

/// The error with which the process fails.
#[track_caller]
pub fn failure<A: Token, B: Token>(
    process: impl Fn(Receiver<A>, Sender<B>) -> Process,
    input: impl IntoIterator<Item = A>,
) -> Error {
    let input = Vec::from_iter(input);
    let [cloned, direct] = runtimes().map(|runtime| run(&runtime, &process, &input).unwrap_err());
    assert_eq!(cloned.kind(), direct.kind());
    direct
}
