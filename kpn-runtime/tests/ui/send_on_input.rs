kpn_runtime::kahn! {
    process Stage(in u, out v) {
        u <- 1;
    }
}

fn main() {}
