kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
}

kpn_runtime::kahn! {
    process Stage(in u, out v) {
        reconfigure { Add(1, u); }
    }
}

fn main() {}
