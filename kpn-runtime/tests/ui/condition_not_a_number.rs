kpn_runtime::kahn! {
    process Stage(in u, out v) {
        if ("yes") { v <- u; }
    }
}

fn main() {}
