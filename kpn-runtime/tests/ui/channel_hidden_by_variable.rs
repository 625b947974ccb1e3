kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let v = 1;
        v <- 2;
    }
}

fn main() {}
