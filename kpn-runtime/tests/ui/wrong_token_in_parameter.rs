kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Stage(in u: String, out v) {
        reconfigure {
            Add(1, u, v);
        }
    }
}

fn main() {}
