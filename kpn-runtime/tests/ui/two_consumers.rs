kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Stage(in u, out v, out w) {
        reconfigure {
            channel c[1];
            Add(1, u, c);
            Add(2, c, v);
            Add(3, c, w);
        }
    }
}

fn main() {}
