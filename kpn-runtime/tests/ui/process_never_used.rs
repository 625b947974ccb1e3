#![deny(dead_code)]

kpn_runtime::kahn! {
    process Stage(in u, out v) { v <- u; }
}

fn main() {}
