kpn_runtime::kahn! {
    process Stage(in u, out v) {
        v[0] <- 1;
    }
}

fn main() {}
