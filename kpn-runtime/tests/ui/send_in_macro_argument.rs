kpn_runtime::kahn! {
    process Stage(in u, out v) {
        assert!({ v <- 1; true });
    }
}

fn main() {}
