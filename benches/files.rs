//! What a row costs in `files::read_csv` and `write_csv`, beside a plain loop with the csv crate.
//!
//! The two run in alternation on one thread. Each ratio is the median over the rounds of kpn's time
//! divided by csv's in the same round. Both writers sync their file at the end.

use kpn_runtime::files;
use kpn_runtime::processes::durable::ResumableSink;
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::time::Instant;

const ROWS: u64 = 500_000;
const ROUNDS: usize = 9;

#[derive(Serialize, Deserialize)]
struct Order {
    id: u64,
    user: String,
    product: String,
    quantity: u32,
    price: f64,
}

fn orders(product: &str) -> Vec<Order> {
    let order = |id| Order {
        id,
        user: format!("user{}", id * 7919 % 100_000),
        product: format!("{product} {}", id % 1000),
        quantity: (id % 9) as u32,
        price: (id * 31 % 10_000) as f64 / 100.0,
    };
    (0..ROWS).map(order).collect()
}

fn checksum(orders: impl Iterator<Item = Order>) -> u64 {
    orders.map(|it| it.id + (it.user.len() + it.product.len()) as u64 + it.price as u64).sum()
}

fn write_with_csv(path: &Path, orders: &[Order], quotes: csv::QuoteStyle) -> u64 {
    let mut writer = csv::WriterBuilder::new().quote_style(quotes).from_path(path).unwrap();
    orders.iter().for_each(|order| writer.serialize(order).unwrap());
    writer.into_inner().unwrap().sync_data().unwrap();
    path.metadata().unwrap().len()
}

fn write_with_kpn(path: &Path, orders: &[Order]) -> u64 {
    let mut sink = files::write_csv(path);
    orders.iter().for_each(|order| sink.write(order).unwrap());
    sink.finish().unwrap();
    path.metadata().unwrap().len()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn race(name: &str, kpn: impl Fn() -> u64, csv: impl Fn() -> u64) {
    let timed = |run: &dyn Fn() -> u64| {
        let start = Instant::now();
        (run(), start.elapsed().as_nanos() as f64 / ROWS as f64)
    };
    let rounds = [(); ROUNDS].map(|()| {
        let ((own_result, own), (other_result, other)) = (timed(&kpn), timed(&csv));
        assert_eq!(own_result, other_result, "{name}");
        (own, other)
    });
    let (own, other) = (median(rounds.iter().map(|it| it.0)), median(rounds.iter().map(|it| it.1)));
    let ratio = median(rounds.iter().map(|(own, other)| own / other));
    println!("| {name} | {own:.0} | {other:.0} | {ratio:.2} |");
}

fn main() {
    if cfg!(debug_assertions) {
        return println!("files: unoptimised times mean nothing; use `cargo bench`");
    }
    let path = std::env::temp_dir().join(format!("kpn-files-{}.csv", std::process::id()));
    println!("| Work | kpn, ns a row | csv, ns a row | Ratio |\n|---|--:|--:|--:|");
    for (quoted, product, quotes) in [
        ("no field", "blue widget", csv::QuoteStyle::Necessary),
        ("one field", "widget, blue", csv::QuoteStyle::Necessary),
        ("every field", "blue widget", csv::QuoteStyle::Always),
    ] {
        let orders = orders(product);
        if matches!(quotes, csv::QuoteStyle::Necessary) {
            race(
                &format!("Writing, {quoted} in quotes"),
                || write_with_kpn(&path, &orders),
                || write_with_csv(&path, &orders, quotes),
            );
        }
        write_with_csv(&path, &orders, quotes);
        race(
            &format!("Reading, {quoted} in quotes"),
            || checksum(files::read_csv(&path).map(Result::unwrap)),
            || checksum(csv::Reader::from_path(&path).unwrap().deserialize().map(Result::unwrap)),
        );
    }
    std::fs::remove_file(path).unwrap();
}
