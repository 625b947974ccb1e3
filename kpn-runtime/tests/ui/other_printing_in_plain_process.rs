#![deny(deprecated)]
use std::io::Write;

kpn_runtime::kahn! {
    process Stage(in u, out v: Vec<i64>) {
        for x in u {
            eprintln!("{x}");
            writeln!(std::io::stdout(), "{x}")?;
            v <- vec![dbg!(x)];
        }
    }
}

fn main() {}
