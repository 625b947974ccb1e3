//! The jobs, each written for every contender in its quickest form. kpn comes first.

use crate::race::{Contender, Workload, contender};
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
static CROWDED_RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Runtime::builder().workers(4 * THREADS).build().unwrap());

/// kpn on as many workers as its peers have threads, and on four times as many.
fn workload(
    name: &'static str,
    kpn: impl Fn(&Runtime) -> u64 + Copy + 'static,
    peers: impl IntoIterator<Item = Contender>,
) -> Workload {
    let own = [
        contender("kpn", move || kpn(&RUNTIME)),
        contender("kpn, 8 workers", move || kpn(&CROWDED_RUNTIME)),
    ];
    Workload { name, contenders: own.into_iter().chain(peers).collect() }
}

fn absorb(digest: u64, value: u64) -> u64 {
    digest.rotate_left(1) ^ value
}

fn digest(runtime: &Runtime, pipeline: Pipeline<'_, u64>) -> u64 {
    let mut digest = 0;
    pipeline.on(runtime).for_each(|value| digest = absorb(digest, value)).unwrap();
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

/// orx-parallel keeps the order too, but only in a collection of all the results.
fn with_orx<T: Send + Sync, U: Send>(
    items: impl Iterator<Item = T> + Send,
    f: impl Fn(T) -> U + Copy + Send + Sync,
) -> impl Iterator<Item = U> {
    use orx_parallel::*;
    let results: Vec<U> = items.iter_into_par().num_threads(THREADS).map(f).collect();
    results.into_iter()
}

/// pariter streams in order, an item at a time. Cheap items go through it in chunks of that size.
fn with_pariter<T: Send + 'static, U: Send + 'static>(
    items: impl Iterator<Item = T>,
    size: usize,
    f: impl Fn(T) -> U + Copy + Send + 'static,
) -> impl Iterator<Item = U> {
    let each = move |chunk: Vec<T>| Vec::from_iter(chunk.into_iter().map(f));
    chunked(items, size).parallel_map_custom(|it| it.threads(THREADS), each).flatten()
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
    let kpn = move |runtime: &Runtime| {
        let (mut digest, members) = (0, Pipeline::new(blocks()).on(runtime).par_map(compress));
        members.for_each(|member| digest = absorb(digest, length(member))).unwrap();
        digest
    };
    let peers = [
        contender("rayon, all at once", move || {
            with_rayon(blocks(), 1000, compress).map(length).fold(0, absorb)
        }),
        contender("pariter", move || {
            with_pariter(blocks(), 1, compress).map(length).fold(0, absorb)
        }),
        contender("orx-parallel, all at once", move || {
            with_orx(blocks(), compress).map(length).fold(0, absorb)
        }),
    ];
    workload("gzip of 128 KB blocks", kpn, peers)
}

#[derive(serde::Deserialize)]
struct Record {
    user: String,
    status: u16,
    bytes: u64,
    path: String,
}

fn parse_record(line: String) -> Record {
    serde_json::from_str(&line).unwrap()
}

fn weigh_record(Record { user, status, bytes, path }: Record) -> u64 {
    if status == 200 { bytes + (user.len() + path.len()) as u64 } else { 0 }
}

fn parse_value(line: String) -> serde_json::Value {
    serde_json::from_str(&line).unwrap()
}

fn weigh_value(record: serde_json::Value) -> u64 {
    record["bytes"].as_u64().filter(|_| record["status"] == 200).unwrap_or(0)
}

/// `par_map`, `map` and a sum, over the records that many times.
fn json_lines<R: Send + 'static>(
    name: &'static str,
    times: usize,
    parse: impl Fn(String) -> R + Copy + Send + Sync + 'static,
    weigh: impl Fn(R) -> u64 + Copy + Send + Sync + 'static,
) -> Workload {
    let lines = move || (0..times).flat_map(|_| JSON.as_bytes().lines()).map(Result::unwrap);
    let both = move |line| weigh(parse(line));
    let kpn = move |runtime: &Runtime| {
        let (mut sum, records) = (0, Pipeline::new(lines()).on(runtime).par_map(parse));
        records.map(weigh).for_each(|size| sum += size).unwrap();
        sum
    };
    // `par_bridge` reads while it parses, but gives up the order, which a sum does not need.
    let peers = [
        contender("rayon, unordered", move || lines().par_bridge().map(both).sum()),
        contender("rayon, chunks, unordered", move || {
            let sum = |chunk: Vec<String>| chunk.into_iter().map(both).sum::<u64>();
            chunked(lines(), 1024).par_bridge().map(sum).sum()
        }),
        contender("pariter, chunks", move || with_pariter(lines(), 1024, both).sum()),
        contender("orx-parallel, all at once", move || with_orx(lines(), both).sum()),
        contender("one loop", move || lines().map(both).sum()),
    ];
    workload(name, kpn, peers)
}

fn frames() -> Workload {
    let frames = || (0..600_u32).map(|number| vec![number; (1 << 20) / size_of::<u32>()]);
    let pass = |shift: u32| {
        move |mut frame: Vec<u32>| {
            let shift = black_box(shift);
            frame.iter_mut().for_each(|x| *x = (*x ^ *x >> shift).wrapping_add(shift));
            frame
        }
    };
    let all = move |frame| pass(4)(pass(3)(pass(2)(pass(1)(frame))));
    let sample = |frame: Vec<u32>| u64::from(black_box(&frame)[frame.len() / 2]);
    let kpn = move |runtime: &Runtime| {
        let (mut sum, source) = (0, Pipeline::new(frames()).on(runtime));
        let passed = (1..=4).fold(source, |chain, shift| chain.par_map(pass(shift)));
        passed.for_each(|frame| sum += sample(frame)).unwrap();
        sum
    };
    let peers = [
        contender("rayon, unordered", move || frames().par_bridge().map(all).map(sample).sum()),
        contender("pariter", move || with_pariter(frames(), 1, all).map(sample).sum()),
        contender("orx-parallel, all at once", move || {
            with_orx(frames(), move |frame| sample(all(frame))).sum()
        }),
        contender("one loop", move || frames().map(all).map(sample).sum()),
    ];
    workload("1 MB frames through four `par_map`s", kpn, peers)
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
    let peers = [
        contender("rayon, all at once", move || {
            with_rayon(0..count, usize::MAX, f).fold(0, absorb)
        }),
        contender("pariter", move || with_pariter(0..count, 1, f).fold(0, absorb)),
        contender("orx-parallel, all at once", move || with_orx(0..count, f).fold(0, absorb)),
    ];
    workload(name, move |runtime| digest(runtime, Pipeline::new(0..count).par_map(f)), peers)
}

fn cheap(name: &'static str, count: u64) -> Workload {
    let f = |x| work(x, 50);
    let kpn = move |runtime: &Runtime| {
        let (mut sum, results) = (0_u64, Pipeline::new(0..count).on(runtime).par_map(f));
        results.for_each(|x| sum = sum.wrapping_add(x)).unwrap();
        sum
    };
    let peers = [
        contender("rayon over a range, unordered", move || {
            (0..count).into_par_iter().map(f).reduce(|| 0, u64::wrapping_add)
        }),
        contender("pariter, chunks", move || {
            with_pariter(0..count, 4096, f).fold(0, u64::wrapping_add)
        }),
        contender("orx-parallel, all at once", move || {
            with_orx(0..count, f).fold(0, u64::wrapping_add)
        }),
        contender("one loop", move || (0..count).map(f).fold(0, u64::wrapping_add)),
    ];
    workload(name, kpn, peers)
}

/// Steps of a multiplication or two each, where all that shows is the cost of a step.
fn trivial() -> Workload {
    const COUNT: u64 = 20_000_000;
    let mix = |x: u64| (x ^ x >> 31).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let is_kept = |x: &u64| !x.is_multiple_of(16);
    let kpn = move |runtime: &Runtime| {
        digest(runtime, Pipeline::new(0..black_box(COUNT)).map(mix).filter(is_kept).map(mix))
    };
    let iterator = move || (0..black_box(COUNT)).map(mix).filter(is_kept).map(mix).fold(0, absorb);
    workload(
        "`map`, `filter`, `map` on 20 million numbers",
        kpn,
        [contender("the iterator", iterator)],
    )
}

fn keyed() -> Workload {
    let records = || (0..5_000_000).map(|x| (work(x, 1) % 100_000, x));
    let weigh = |(key, sum): (u64, u64)| work(key ^ sum, 1);
    let kpn = move |runtime: &Runtime| {
        let sums = Pipeline::new(records()).on(runtime).fold_by_key(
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
    let peers = [contender("one loop, with `HashMap`", one_loop)];
    workload("`fold_by_key`, 5 million records, 100,000 keys", kpn, peers)
}

fn short() -> Workload {
    fn thousand(once: impl Fn() -> u64) -> u64 {
        (0..1000).map(|_| once()).fold(0, absorb)
    }
    let square = |x: u64| x * x;
    let kpn =
        move |runtime: &Runtime| thousand(|| digest(runtime, Pipeline::new(0..10).par_map(square)));
    let peers = [
        contender("rayon", move || thousand(|| with_rayon(0..10, 10, square).fold(0, absorb))),
        contender("pariter", move || thousand(|| with_pariter(0..10, 1, square).fold(0, absorb))),
        contender("orx-parallel", move || thousand(|| with_orx(0..10, square).fold(0, absorb))),
    ];
    workload("1,000 pipelines of ten items", kpn, peers)
}

pub fn all() -> Vec<Workload> {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global().unwrap();
    vec![
        gzip(),
        json_lines("JSON lines into a struct, 400,000", 2, parse_record, weigh_record),
        json_lines("JSON lines into a struct, 4 million", 20, parse_record, weigh_record),
        json_lines("JSON lines into a `Value`, 200,000", 1, parse_value, weigh_value),
        frames(),
        uneven("uneven: every second item 100 times dearer", 1000, |x| x % 2 == 0),
        uneven("uneven: a random 5% 100 times dearer", 10_000, |x| {
            (work(x, 3) >> 32).is_multiple_of(20)
        }),
        cheap("cheap items, 400,000", 400_000),
        cheap("cheap items, 4 million", 4_000_000),
        cheap("cheap items, 40 million", 40_000_000),
        trivial(),
        keyed(),
        short(),
    ]
}
