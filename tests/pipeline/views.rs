//! Steps show in statistics, pictures and traces, with the user's line.

use crate::common::*;
use kpn_runtime::{Pipeline, Runtime, kahn};
use std::sync::mpsc;

kahn! {
    process Negate(in u, out v) { for x in u { v <- -x; } }
}

#[test]
fn each_step_has_its_name_its_line_and_its_items() {
    in_time("views", || {
        let trace = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("pipeline.json");
        let runtime = Runtime::builder().workers(2).trace(&trace).build().unwrap();
        let (items, source) = mpsc::channel::<i64>();
        let even = Pipeline::new(source).on(&runtime).par_map(|x| x + 1);
        let (even, line) = (even.filter(|x| x % 2 == 0), line!());
        let (output, network) = even.through(Negate).spawn();
        let (picture, place) = (network.picture().dot(), format!("views.rs:{line}"));
        for word in ["new#1", "par_map#", "filter#", "Negate#", &place] {
            assert!(picture.contains(word), "`{word}` is missing from {picture}");
        }
        (0..10_000).for_each(|x| items.send(x).unwrap());
        drop(items);
        assert_eq!(output.into_iter().count(), 5000);
        network.join().unwrap();

        let stats = network.stats();
        let counts = |name| {
            stats.processes.iter().find(|it| it.name == name).map(|it| (it.received, it.sent))
        };
        assert_eq!(counts("new"), Some((0, 10_000)));
        assert_eq!(counts("filter"), Some((10_000, 5000)));
        assert_eq!(counts("Negate"), Some((5000, 5000)));
        assert!(stats.to_string().contains(&place), "{stats}");
        let trace = std::fs::read_to_string(trace).unwrap();
        assert!(trace.contains("filter#") && trace.contains(&place));
    });
}
