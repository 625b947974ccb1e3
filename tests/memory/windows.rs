//! Closed windows and idle keys leave nothing behind.

use crate::heap::Meter;
use crate::{MIB, alone, assert_at_most, lock_free_pair};
use kpn_runtime::{Pipeline, TimeWindow};

const BURST: i64 = 100_000;
const ITEMS: i64 = BURST + 20_000;
/// It makes room for the burst much more than the few megabytes of batches that the pool keeps.
const BULK: [u64; 32] = [0; _];

#[test]
fn a_burst_of_keys_and_one_that_never_rests_leave_nothing() {
    alone(lock_free_pair, |setup| {
        let rig = setup.build();
        for window in
            [TimeWindow::tumbling(10), TimeWindow::sliding(10, 5), TimeWindow::session(10)]
        {
            // After the burst, every other item has a new key, and the rest share one.
            let event = |n: i64| if n < BURST { (0, n, BULK) } else { (n, n * (n % 2), BULK) };
            let (meter, mut late_in_the_run) = (Meter::start(), None);
            (Pipeline::new((0..ITEMS).map(event)).on(&rig))
                .sort_by_time(3, |it| it.0)
                .filter_map(Result::ok)
                .window_by_key(window, |it| it.0, |it| it.1, || BULK, |_, _| {})
                .for_each(|(_, range, _)| {
                    if range.end > ITEMS - 5000 {
                        late_in_the_run.get_or_insert(meter.live());
                    }
                })
                .unwrap();
            assert_at_most("bytes in use", late_in_the_run.unwrap(), 10 * MIB);
        }
    });
}
