kpn_runtime::kahn! {
    process Stage(in u, out v) {
        channel c[1];
    }
}

fn main() {}
