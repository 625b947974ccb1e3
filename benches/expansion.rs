//! Times `cargo check` on bodies of growing size.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/outside/package.rs"]
mod package;

use package::Package;
use std::time::{Duration, Instant};

struct Shape {
    name: &'static str,
    /// The smaller number of copies.
    copies: usize,
    /// The body, with `...` for the copies.
    around: &'static str,
    /// Each is copied in turn, with `#` for the copy's number.
    parts: &'static [&'static str],
}

const SHAPES: [Shape; 4] = [
    Shape {
        name: "branches",
        copies: 20,
        around: "int x; loop { x <- u; ... }",
        parts: &["if x % 1000 == # { v <- x + #; }"],
    },
    Shape {
        name: "match arms",
        copies: 20,
        around: "int k; for x in u { match x { ... _ => {} } }",
        parts: &["# => { v <- k; k <- u; }"],
    },
    Shape {
        name: "live variables",
        copies: 20,
        around: "...",
        parts: &["let x# <- u;", "v <- x#;"],
    },
    Shape {
        name: "nested loops",
        copies: 3,
        around: "...",
        parts: &["let mut batch = Vec::new();
            for x in u {
                if x < # { break; }
                batch.push(x.to_string());
                if batch.len() == 4 {
                    for text in batch { v <- text.parse()?; }
                    batch = Vec::new();
                }
            }"],
    },
];

fn check(package: &Package, kind: &str, body: &str) -> Duration {
    let once = |_| {
        let process = format!("{kind} pub process P(in u, out v) {{ {body} }}");
        package.write("src/lib.rs", format!("kpn_runtime::kahn! {{ {process} }}"));
        let start = Instant::now();
        package.cargo("check").unwrap();
        start.elapsed()
    };
    (0..3).map(once).min().unwrap()
}

fn main() {
    let package = Package::new("expansion", "kpn-runtime");
    let empty = check(&package, "", "");
    println!("cargo check takes {empty:.2?} for an empty body");
    for kind in ["", "#[pure] ", "#[exclusive] "] {
        for Shape { name, copies, around, parts } in SHAPES {
            let [small, large] = [copies, 10 * copies].map(|count| {
                let numbered = parts
                    .iter()
                    .flat_map(|part| (0..count).map(|i| part.replace('#', &i.to_string())));
                check(&package, kind, &around.replace("...", &numbered.collect::<String>()))
            });
            let ratio = large.div_duration_f64(small);
            println!(
                "{kind}{name}: {small:.2?} for {copies}, {large:.2?} for ten times as many ({ratio:.1}x)"
            );
        }
    }
}
