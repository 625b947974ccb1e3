kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let x = <- u;
    }
}

fn main() {}
