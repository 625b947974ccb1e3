kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let _ = async { v <- 1; };
    }
}

fn main() {}
