//! CSV in, a parallel step, running totals by key, and CSV out. Each contender syncs its output.

use crate::race::{Workload, contender, is_selected};
use crate::{RUNTIME, THREADS, scatter};
use kpn_runtime::{DurablePipeline, Pipeline, files};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

const USERS: u64 = 20_000;
/// The rows that rayon is given at once.
const CHUNK: usize = 8192;

static POOL: LazyLock<rayon::ThreadPool> =
    LazyLock::new(|| rayon::ThreadPoolBuilder::new().num_threads(THREADS).build().unwrap());

#[derive(Deserialize)]
struct Order {
    id: u64,
    user: String,
    item: String,
    quantity: u32,
    price: f64,
}

struct Priced {
    id: u64,
    user: String,
    cents: i64,
}

#[derive(Serialize)]
struct Total {
    id: u64,
    user: String,
    total: i64,
}

/// Tidies two texts, and takes off a discount that depends on one.
fn enrich(order: Order) -> Priced {
    let words = Vec::from_iter(order.item.split(' ').map(str::to_lowercase));
    let discount = words.join("-").bytes().map(i64::from).sum::<i64>() % 10;
    let cents = (order.price * 100.0 + 0.5) as i64 * i64::from(order.quantity);
    Priced { id: order.id, user: order.user.to_lowercase(), cents: cents * (100 - discount) / 100 }
}

fn add(total: &mut i64, order: Priced) -> Total {
    *total += order.cents;
    Total { id: order.id, user: order.user, total: *total }
}

fn write_orders(path: &Path, rows: u64) {
    let mut out = BufWriter::new(File::create(path).unwrap());
    writeln!(out, "id,user,item,quantity,price").unwrap();
    for id in 0..rows {
        let (user, item, cents) =
            (scatter(id) % USERS, scatter(!id) % 900, scatter(id << 1) % 9000);
        let (quantity, price) = (1 + id % 5, cents as f64 / 100.0);
        writeln!(out, "{id},User{user},Blue Widget No {item},{quantity},{price:.2}").unwrap();
    }
    out.into_inner().unwrap().sync_all().unwrap();
}

fn durable(folder: &Path) {
    (DurablePipeline::new(files::read_csv(folder.join("in.csv"))).on(&RUNTIME))
        .par_map(enrich)
        .scan_by_key(|order| order.user.clone(), || 0, add)
        .run_durable(folder.join("state"), Duration::from_secs(1), files::write_csv(output(folder)))
        .unwrap();
}

fn unsaved(folder: &Path) {
    (Pipeline::try_new(files::read_csv(folder.join("in.csv"))).on(&RUNTIME))
        .par_map(enrich)
        .scan_by_key(|order| order.user.clone(), || 0, add)
        .write_to(files::write_csv(output(folder)))
        .unwrap();
}

/// Totals and writes each chunk that `next_chunk` gives, up to an empty one.
fn by_chunks(folder: &Path, mut next_chunk: impl FnMut() -> Vec<Priced> + Send) {
    POOL.install(|| {
        let mut out = csv::Writer::from_path(output(folder)).unwrap();
        let mut totals = HashMap::new();
        for chunk in std::iter::repeat_with(&mut next_chunk).take_while(|chunk| !chunk.is_empty()) {
            for order in chunk {
                out.serialize(add(totals.entry(order.user.clone()).or_default(), order)).unwrap();
            }
        }
        out.into_inner().unwrap().sync_all().unwrap();
    });
}

fn with_rayon(folder: &Path) {
    let mut orders = csv::Reader::from_path(folder.join("in.csv")).unwrap().into_deserialize();
    by_chunks(folder, || {
        let chunk: Vec<Order> = orders.by_ref().take(CHUNK).map(Result::unwrap).collect();
        chunk.into_par_iter().map(enrich).collect()
    });
}

/// The records are used again, and are turned into orders on both threads.
fn with_rayon_parsing(folder: &Path) {
    let mut reader = csv::Reader::from_path(folder.join("in.csv")).unwrap();
    let header = reader.byte_headers().unwrap().clone();
    let mut records = vec![csv::ByteRecord::new(); CHUNK];
    by_chunks(folder, || {
        let count = records.iter_mut().position(|it| !reader.read_byte_record(it).unwrap());
        let chunk = records[..count.unwrap_or(CHUNK)].par_iter();
        chunk.map(|record| enrich(record.deserialize(Some(&header)).unwrap())).collect()
    });
}

/// Its time includes the start of Python, twice.
fn with_bytewax(folder: &Path) {
    let python = std::env::var_os("KPN_BYTEWAX").unwrap();
    let recovery = tempfile::tempdir_in(folder).unwrap();
    let flow = Path::new(env!("CARGO_MANIFEST_DIR")).join("etl/on_bytewax.py");
    let run =
        |command: &mut Command| assert!(command.current_dir(folder).status().unwrap().success());
    let module = |name| {
        let mut command = Command::new(&python);
        command.args(["-B", "-m", name]);
        command
    };
    run(module("bytewax.recovery").arg(recovery.path()).arg("1"));
    run(module("bytewax.run").arg(flow).args(["-s", "1", "-b", "0", "-r"]).arg(recovery.path()));
}

fn output(folder: &Path) -> PathBuf {
    folder.join("out.csv")
}

type Job = (&'static str, fn(&Path));

/// The runs are compared by the lengths of their outputs.
fn workload(name: &'static str, rows: u64, jobs: &[Job]) -> Workload {
    let folder = Rc::new(tempfile::tempdir().unwrap());
    write_orders(&folder.path().join("in.csv"), rows);
    let contenders = jobs.iter().map(|&(name, job)| {
        let folder = folder.clone();
        contender(name, move || {
            job(folder.path());
            let length = fs::metadata(output(folder.path())).unwrap().len();
            fs::remove_file(output(folder.path())).unwrap();
            length
        })
    });
    Workload { name, contenders: contenders.collect() }
}

pub fn workloads() -> Vec<Workload> {
    const KPN: Job = ("kpn, saved each second", durable);
    let mut workloads = Vec::new();
    if is_selected("totals") {
        let peers: [Job; _] = [
            KPN,
            ("kpn, not saved", unsaved),
            ("csv with rayon", with_rayon),
            ("csv with rayon, parsing in parallel", with_rayon_parsing),
        ];
        workloads.push(workload("totals", 3_000_000, &peers));
    }
    if is_selected("bytewax") && std::env::var_os("KPN_BYTEWAX").is_some() {
        workloads.push(workload(
            "bytewax",
            500_000,
            &[KPN, ("Bytewax, with recovery", with_bytewax)],
        ));
    }
    workloads
}
