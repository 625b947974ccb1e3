kpn_runtime::kahn! {
    process Stage(in u, out v) {
        for x in v {}
    }
}

fn main() {}
