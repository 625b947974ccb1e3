kpn_runtime::kahn! {
    process Stage(u, out v) {
        v <- u;
    }
}

fn main() {}
