kpn_runtime::kahn! {
    Stage(in u, out v) { v <- u; }
}

fn main() {}
