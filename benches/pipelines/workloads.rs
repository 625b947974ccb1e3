//! The jobs, each written for every contender in its quickest form. kpn comes first.

use flate2::{Compression, write::GzEncoder};
use kpn_runtime::{Pipeline, Runtime};
use pariter::IteratorExt;
use rayon::prelude::*;
use std::collections::HashMap;
use std::hint::black_box;
use std::io::{BufRead, Write};
use std::sync::LazyLock;

const THREADS: usize = 2;

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Runtime::builder().workers(THREADS).build().unwrap());

/// Each contender returns a digest of its output, in order.
type Contender = (&'static str, Box<dyn Fn() -> u64>);

pub struct Workload {
    pub name: &'static str,
    pub contenders: Vec<Contender>,
}

fn contender(name: &'static str, run: impl Fn() -> u64 + 'static) -> Contender {
    (name, Box::new(run))
}

fn absorb(digest: u64, value: u64) -> u64 {
    digest.rotate_left(1) ^ value
}

fn digest(pipeline: Pipeline<'_, u64>) -> u64 {
    let mut digest = 0;
    pipeline.on(&RUNTIME).for_each(|value| digest = absorb(digest, value)).unwrap();
    digest
}

/// Vectors of that many items, and then of the rest.
fn chunked<T>(mut items: impl Iterator<Item = T>, size: usize) -> impl Iterator<Item = Vec<T>> {
    std::iter::from_fn(move || {
        Some(Vec::from_iter(items.by_ref().take(size))).filter(|it| !it.is_empty())
    })
}

/// rayon keeps the order only within a collection, so a stream goes through it in large pieces.
fn with_rayon<T: Send, U: Send>(
    items: impl Iterator<Item = T>,
    piece: usize,
    f: impl Fn(T) -> U + Sync,
) -> impl Iterator<Item = U> {
    chunked(items, piece).flat_map(move |piece| piece.into_par_iter().map(&f).collect::<Vec<_>>())
}

/// 200,000 records, or about 20 MB.
static JSON: LazyLock<String> = LazyLock::new(|| {
    let mut random = fastrand::Rng::with_seed(1);
    let record = |id| {
        let user = String::from_iter((0..random.usize(4..12)).map(|_| random.lowercase()));
        let (status, bytes) = ([200, 200, 404, 500][random.usize(..4)], random.u32(..100_000));
        let path = format!("/api/items/{}", random.u16(..));
        format!(
            r#"{{"id":{id},"user":"{user}","status":{status},"bytes":{bytes},"path":"{path}","tags":["a","b"]}}"#
        ) + "\n"
    };
    (0..200_000).map(record).collect()
});

fn gzip() -> Workload {
    let blocks = || JSON.as_bytes().chunks(128 << 10).map(<[u8]>::to_vec);
    let compress = |block: Vec<u8>| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(&block).unwrap();
        encoder.finish().unwrap()
    };
    let length = |member: Vec<u8>| member.len() as u64;
    let kpn = move || {
        let (mut digest, members) = (0, Pipeline::new(blocks()).on(&RUNTIME).par_map(compress));
        members.for_each(|member| digest = absorb(digest, length(member))).unwrap();
        digest
    };
    let pariter = move || blocks().parallel_map_custom(|it| it.threads(THREADS), compress);
    let contenders = vec![
        contender("kpn", kpn),
        contender("rayon, all at once", move || {
            with_rayon(blocks(), 1000, compress).map(length).fold(0, absorb)
        }),
        contender("pariter", move || pariter().map(length).fold(0, absorb)),
    ];
    Workload { name: "gzip of 128 KB blocks", contenders }
}

fn json_lines() -> Workload {
    let lines = || JSON.as_bytes().lines().map(Result::unwrap);
    let parse = |line: String| {
        let record: serde_json::Value = serde_json::from_str(&line).unwrap();
        record["bytes"].as_u64().filter(|_| record["status"] == 200)
    };
    let parse_all = move |lines: Vec<String>| Vec::from_iter(lines.into_iter().filter_map(parse));
    let pariter =
        move || chunked(lines(), 1024).parallel_map_custom(|it| it.threads(THREADS), parse_all);
    // This form reads while it parses, but gives up the order, which a sum does not need.
    let bridged = move || {
        chunked(lines(), 1024).par_bridge().map(|it| parse_all(it).iter().sum::<u64>()).sum()
    };
    let kpn = move || {
        let (mut sum, sizes) = (0, Pipeline::new(lines()).on(&RUNTIME).par_map(parse));
        sizes.filter_map(|size| size).for_each(|size| sum += size).unwrap();
        sum
    };
    let contenders = vec![
        contender("kpn, an item for each line", kpn),
        contender("rayon, chunks, unordered", bridged),
        contender("pariter, chunks", move || pariter().flatten().sum()),
        contender("one loop", move || lines().filter_map(parse).sum()),
    ];
    Workload { name: "JSON lines", contenders }
}

/// A chain of multiplications, of about 1.5 ns for each round.
fn work(mut x: u64, rounds: u64) -> u64 {
    for _ in 0..black_box(rounds) {
        x = (x ^ x >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }
    x
}

fn uneven(name: &'static str, count: u64, is_dear: fn(u64) -> bool) -> Workload {
    let f = move |x| work(x, if is_dear(x) { 500_000 } else { 5000 });
    let contenders = vec![
        contender("kpn", move || digest(Pipeline::new(0..count).par_map(f))),
        contender("rayon, all at once", move || {
            with_rayon(0..count, usize::MAX, f).fold(0, absorb)
        }),
    ];
    Workload { name, contenders }
}

fn cheap(name: &'static str, count: u64) -> Workload {
    let f = |x| work(x, 50);
    let contenders = vec![
        contender("kpn", move || digest(Pipeline::new(0..count).par_map(f))),
        contender("rayon, in pieces", move || with_rayon(0..count, 1 << 18, f).fold(0, absorb)),
        contender("one loop", move || (0..count).map(f).fold(0, absorb)),
    ];
    Workload { name, contenders }
}

fn keyed() -> Workload {
    let records = || (0..5_000_000).map(|x| (work(x, 1) % 100_000, x));
    let weigh = |(key, sum): (u64, u64)| work(key ^ sum, 1);
    let kpn = move || {
        let sums = Pipeline::new(records()).on(&RUNTIME).fold_by_key(
            |it| it.0,
            || 0,
            |sum, it| *sum += it.1,
        );
        let mut digest = 0;
        sums.for_each(|pair| digest ^= weigh(pair)).unwrap();
        digest
    };
    let one_loop = move || {
        let mut sums = HashMap::<u64, u64>::new();
        records().for_each(|(key, value)| *sums.entry(key).or_default() += value);
        sums.into_iter().fold(0, |digest, pair| digest ^ weigh(pair))
    };
    let contenders = vec![contender("kpn", kpn), contender("one loop, with `HashMap`", one_loop)];
    Workload { name: "`fold_by_key`, 5 million records, 100,000 keys", contenders }
}

fn short() -> Workload {
    let thousand = |once: fn() -> u64| move || (0..1000).map(|_| once()).fold(0, absorb);
    let contenders = vec![
        contender("kpn", thousand(|| digest(Pipeline::new(0..10).par_map(|x| x * x)))),
        contender("rayon", thousand(|| with_rayon(0..10, 10, |x| x * x).fold(0, absorb))),
    ];
    Workload { name: "1,000 pipelines of ten items", contenders }
}

pub fn all() -> Vec<Workload> {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global().unwrap();
    vec![
        gzip(),
        json_lines(),
        uneven("uneven: every second item 100 times dearer", 1000, |x| x % 2 == 0),
        uneven("uneven: a random 5% 100 times dearer", 10_000, |x| {
            (work(x, 3) >> 32).is_multiple_of(20)
        }),
        cheap("cheap items, 400,000", 400_000),
        cheap("cheap items, 4 million", 4_000_000),
        cheap("cheap items, 40 million", 40_000_000),
        keyed(),
        short(),
    ]
}
