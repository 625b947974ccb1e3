kpn_runtime::kahn! {
    process Stage(in u, out v) {
        fn emit() { v <- 1; }
    }
}

fn main() {}
