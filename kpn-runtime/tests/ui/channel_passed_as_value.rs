kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Stage(in a, in b, out v) {
        reconfigure {
            Add(a, b, v);
        }
    }
}

fn main() {}
