kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Stage(in u, out v) {
        reconfigure {
            channel c[1];
            Add(1, u, v);
        }
    }
}

fn main() {}
