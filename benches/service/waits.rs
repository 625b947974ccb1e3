//! Look-ups that each wait 20 ms on tokio's timer, 32 at a time.

use crate::race::{Workload, contender};
use futures_util::{StreamExt, stream};
use kpn_runtime::Pipeline;
use std::sync::LazyLock;
use std::time::Duration;
use tokio::runtime::Runtime;

const AT_ONCE: usize = 32;
const REQUESTS: u64 = 640;

static TOKIO: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

async fn look_up(request: u64) -> u64 {
    tokio::time::sleep(Duration::from_millis(20)).await;
    request * request
}

fn digest(answers: Vec<u64>) -> u64 {
    answers.into_iter().fold(0, |digest: u64, answer| digest.wrapping_mul(31) ^ answer)
}

pub fn all() -> Vec<Workload> {
    let kpn = || {
        let answers = Pipeline::new(0..REQUESTS).map_async(AT_ONCE, |it| TOKIO.spawn(look_up(it)));
        digest(answers.map(Result::unwrap).collect().unwrap())
    };
    let buffered = || {
        let answers = stream::iter(0..REQUESTS).map(look_up).buffered(AT_ONCE);
        digest(TOKIO.block_on(answers.collect()))
    };
    let contenders = vec![contender("kpn", kpn), contender("buffered(32)", buffered)];
    vec![Workload { name: "map_async(32), waits of 20 ms", contenders }]
}
