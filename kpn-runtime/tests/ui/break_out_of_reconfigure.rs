kpn_runtime::kahn! {
    process Stage(in u, out v) {
        loop { reconfigure { break; } }
    }
}

fn main() {}
