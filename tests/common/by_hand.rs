//! The steps that go by time, as the plainest loops that say what they mean.

use kpn_runtime::TimeWindow;
use std::ops::Range;

/// What `sort_by_time` gives, with each late item as an `Err`.
pub fn sorted<T>(items: Vec<T>, lateness: i64, time: fn(&T) -> i64) -> Vec<Result<T, T>> {
    let (mut given, mut held, mut watermark) = (Vec::new(), Vec::new(), i128::MIN);
    for item in items {
        if i128::from(time(&item)) < watermark {
            given.push(Err(item));
            continue;
        }
        watermark = watermark.max(i128::from(time(&item)) - i128::from(lateness));
        held.push(item);
        held.sort_by_key(time);
        given.extend(held.extract_if(.., |it| i128::from(time(it)) <= watermark).map(Ok));
    }
    given.into_iter().chain(held.into_iter().map(Ok)).collect()
}

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Sliding(i64, i64),
    Session(i64),
}

impl Shape {
    pub fn random(random: &mut fastrand::Rng) -> Self {
        let size = random.i64(1..30);
        let sliding = Shape::Sliding(size, random.i64(1..40));
        [Shape::Sliding(size, size), sliding, Shape::Session(size)][random.usize(..3)]
    }

    pub fn window(self) -> TimeWindow {
        match self {
            Shape::Sliding(size, step) if size == step => TimeWindow::tumbling(size),
            Shape::Sliding(size, step) => TimeWindow::sliding(size, step),
            Shape::Session(gap) => TimeWindow::session(gap),
        }
    }

    /// Each key's windows, with the values in them. An event is a time, a key and a value.
    pub fn apply(self, events: &[(i64, u64, u64)]) -> Vec<(u64, Range<i64>, Vec<u64>)> {
        let mut windows = Vec::<(u64, Range<i64>, Vec<u64>)>::new();
        for &(time, key, value) in events {
            let ranges = match self {
                Shape::Sliding(size, step) => {
                    let starts = (time - size + 1..=time).filter(|start| start % step == 0);
                    starts.map(|start| start..start + size).collect()
                }
                Shape::Session(gap) => {
                    let open = windows.iter_mut().rfind(|it| it.0 == key && it.1.end > time);
                    let extended = open.map(|(_, range, _)| {
                        range.end = time + gap;
                        range.clone()
                    });
                    vec![extended.unwrap_or(time..time + gap)]
                }
            };
            for range in ranges {
                match windows.iter_mut().rfind(|it| it.0 == key && it.1 == range) {
                    Some((.., values)) => values.push(value),
                    None => windows.push((key, range, vec![value])),
                }
            }
        }
        windows.sort_by_key(|(_, range, _)| range.end);
        windows
    }
}
