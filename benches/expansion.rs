//! Times `cargo check` on bodies of growing size. Each should cost about in proportion.

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/outside/package.rs"]
mod package;

use package::Package;
use std::time::{Duration, Instant};

/// A name, what surrounds the body, and the parts of the body. `#` is a part's number.
const SHAPES: [(&str, &str, &[&str]); 4] = [
    ("branches", "int x; loop { x <- u; ... }", &["if x % 1000 == # { v <- x + #; }"]),
    ("match arms", "int k; for x in u { match x { ... _ => {} } }", &["# => { v <- k; k <- u; }"]),
    ("live variables", "...", &["let x# <- u;", "v <- x#;"]),
    (
        "usual bodies",
        "...",
        &["let mut batch = Vec::new();
           for x in u {
               if x < # { break; }
               batch.push(x.to_string());
               if batch.len() == 4 { for text in batch { v <- text.parse()?; } batch = Vec::new(); }
           }"],
    ),
];

fn check(package: &Package, body: &str) -> Duration {
    let once = |_| {
        let program = format!("kpn_runtime::kahn! {{ pub process P(in u, out v) {{ {body} }} }}");
        package.write("src/lib.rs", program);
        let start = Instant::now();
        package.cargo("check").unwrap();
        start.elapsed()
    };
    (0..2).map(once).min().unwrap()
}

fn main() {
    let package = Package::new("expansion", "kpn-runtime");
    let empty = check(&package, "");
    println!("cargo check takes {empty:.2?} for an empty body");
    for (name, around, parts) in SHAPES {
        let [small, large] = [20, 200].map(|n| {
            let copies =
                |part: &&str| (0..n).map(|i| part.replace('#', &i.to_string())).collect::<String>();
            check(&package, &around.replace("...", &parts.iter().map(copies).collect::<String>()))
        });
        let ratio = large.saturating_sub(empty).div_duration_f64(small.saturating_sub(empty));
        println!(
            "{name}: {small:.2?} for 20, {large:.2?} for 200, {ratio:.1} times the added cost"
        );
    }
}
