kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Stage(in us: [int], out v) {
        reconfigure {
            Add(1, us, v);
        }
    }
}

fn main() {}
