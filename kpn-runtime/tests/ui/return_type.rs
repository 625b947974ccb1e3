kpn_runtime::kahn! {
    process Stage(in u) -> i64 {}
}

fn main() {}
