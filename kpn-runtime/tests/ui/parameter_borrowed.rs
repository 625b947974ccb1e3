kpn_runtime::kahn! {
    process Stage(name: &str, in u, out v: usize) {
        for _ in u { v <- name.len(); }
    }
}

fn main() {}
