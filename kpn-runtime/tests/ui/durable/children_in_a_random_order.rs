#![deny(deprecated)]
use kpn_runtime::processes::durable::Map;
use std::collections::HashMap;

kpn_runtime::kahn! {
    #[durable]
    process Random(gains: HashMap<String, i64>, in us: [int], out vs: [int]) {
        let gains: Vec<i64> = gains.values().copied().collect();
        reconfigure {
            for (lane, gain) in gains.into_iter().enumerate() { Map(move |x| x * gain, us[lane], vs[lane]); }
        }
    }

    #[durable]
    process Sorted(gains: HashMap<String, i64>, in u, out v) {
        let mut gains: Vec<i64> = gains.values().copied().collect();
        gains.sort();
        reconfigure { Map(move |x| x * gains[0], u, v); }
    }
}

fn main() {}
