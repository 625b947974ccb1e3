#![deny(deprecated)]
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

#[derive(Clone)]
struct Index {
    words: HashSet<i64>,
}

kpn_runtime::kahn! {
    process Stage(shared: Arc<HashSet<i64>>, index: Index, in u, out v) {
        let mut counts = HashMap::new();
        for x in u { *counts.entry(x).or_insert(0) += 1; }
        for (_, count) in &mut counts { *count += 1; }
        v <- ..counts.keys().copied();
        v <- ..(0..3).chain(shared.iter().copied());
        v <- ..index.words.iter().map(|x| x + 1).collect::<Vec<_>>();
        let large = counts.values().filter(|count| **count > 1);
        v <- ..large.copied();
        v <- ..counts.drain().map(|(x, _)| x);
        for (x, _) in counts { v <- x; }
        for x in (0..3).collect::<HashSet<_>>() { v <- x; }
    }
}

fn main() {}
