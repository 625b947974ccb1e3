kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
}

fn main() {}
