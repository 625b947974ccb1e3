//! The examples in the documentation of the processes that have several forms.

/// The example for a process in the form with this attribute. Only the exclusive form has one.
macro_rules! example {
    (exclusive Map) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Map, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(1..4, input), Map(|x| x * x, u, v)])?;
assert_eq!(Vec::from_iter(output), [1, 4, 9]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Filter) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Filter, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(1..7, input), Filter(|x| x % 3 == 0, u, v)])?;
assert_eq!(Vec::from_iter(output), [3, 6]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Scan) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Scan, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
let running_total = |total: &mut i32, x| {
    *total += x;
    (*total < 12).then_some(*total)
};
Runtime::new().run([Source(1.., input), Scan(0, running_total, u, v)])?;
assert_eq!(Vec::from_iter(output), [1, 3, 6, 10]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Fold) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Fold, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(1..5, input), Fold(1, |product, x| product * x, u, v)])?;
assert_eq!(Vec::from_iter(output), [24]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Take) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Source, Take};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(10.., input), Take(3, u, v)])?;
assert_eq!(Vec::from_iter(output), [10, 11, 12]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Skip) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Skip, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(0..5, input), Skip(3, u, v)])?;
assert_eq!(Vec::from_iter(output), [3, 4]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Delay) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Delay, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(1..3, input), Delay(0, u, v)])?;
assert_eq!(Vec::from_iter(output), [0, 1, 2]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Farm) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Farm, Source};

let ((input, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Source(1..6, input), Farm(4, |x| x * x, u, v)])?;
assert_eq!(Vec::from_iter(output), [1, 4, 9, 16, 25]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Zip) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Source, Zip};

let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source(1.., left), Source(['a', 'b'], right), Zip(a, b, v)])?;
assert_eq!(Vec::from_iter(output), [(1, 'a'), (2, 'b')]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Merge) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Merge, Source};

let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source([1, 4, 6], left), Source([2, 4], right), Merge(a, b, v)])?;
assert_eq!(Vec::from_iter(output), [1, 2, 4, 4, 6]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Duplicate) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Duplicate, Source};

let ((input, u), (a, first), (b, second)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source(0..3, input), Duplicate(u, vec![a, b])])?;
assert_eq!(Vec::from_iter(first), [0, 1, 2]);
assert_eq!(Vec::from_iter(second), [0, 1, 2]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Split) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Source, Split};

let ((input, u), (a, first), (b, second)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source(0..5, input), Split(u, vec![a, b])])?;
assert_eq!(Vec::from_iter(first), [0, 2, 4]);
assert_eq!(Vec::from_iter(second), [1, 3]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Join) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Join, Source};

let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source(0..4, left), Source(10..12, right), Join(vec![a, b], v)])?;
assert_eq!(Vec::from_iter(output), [0, 10, 1, 11, 2, 3]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Concat) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Concat, Source};

let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source(0..2, left), Source(10..12, right), Concat(vec![a, b], v)])?;
assert_eq!(Vec::from_iter(output), [0, 1, 10, 11]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive MergeBy) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{MergeBy, Source};

let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
let merge = MergeBy(|event: &(u32, char)| event.0, vec![a, b], v);
Runtime::new().run([Source([(1, 'a'), (5, 'b')], left), Source([(1, 'c')], right), merge])?;
assert_eq!(Vec::from_iter(output), [(1, 'a'), (1, 'c'), (5, 'b')]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive MergeLive) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{MergeLive, Source};
use std::time::Duration;

let ((left, a), (quiet, b), (v, mut output)) = (channel(8), channel(8), channel(8));
let merge = MergeLive(|time: &u32| *time, Duration::from_millis(10), vec![a, b], v);
let network = Runtime::new().spawn([Source(1..4, left), merge]);
assert_eq!(Vec::from_iter(output.iter().take(3)), [1, 2, 3]);
drop(quiet);
network.join()?;
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Race) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Race, Source};

let ((left, a), (right, b), (v, output)) = (channel(8), channel(8), channel(8));
Runtime::new().run([Source(0..2, left), Source(10..12, right), Race(vec![a, b], v)])?;
assert_eq!(output.into_iter().sum::<i32>(), 22);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Timeout) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::Timeout;
use std::time::Duration;

let ((mut input, u), (v, mut output)) = (channel(8), channel(8));
input.send('a').unwrap();
let network = Runtime::new().spawn(Timeout(Duration::from_millis(10), u, v));
assert_eq!(Vec::from_iter(output.iter().take(2)), [Some('a'), None]);
drop(input);
network.join()?;
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    (exclusive Ticks) => {
        "
```
# use kpn_runtime::{Runtime, channel};
use kpn_runtime::processes::{Take, Ticks};
use std::time::Duration;

let ((ticks, u), (v, output)) = (channel(8), channel(8));
Runtime::new().run([Ticks(Duration::from_millis(5), ticks), Take(3, u, v)])?;
assert_eq!(Vec::from_iter(output), [0, 1, 2]);
# Ok::<(), kpn_runtime::Error>(())
```"
    };
    ($mark:ident $name:ident) => {
        ""
    };
}
pub(crate) use example;
