kpn_runtime::kahn! {
    process Stage(in u, out v) {
        v <- 1 + { let x <- u; x };
    }
}

fn main() {}
