kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Stage(in us: [int], out v, out w) {
        reconfigure {
            Add(1, us[0], v);
            Add(2, us[0], w);
        }
    }
}

fn main() {}
