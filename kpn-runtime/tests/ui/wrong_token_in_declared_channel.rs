kpn_runtime::kahn! {
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    process Words(in u: String, out v) { for _ in u { v <- 1; } }
    process Stage(in u, out v) {
        reconfigure {
            channel c[1];
            Add(1, u, c);
            Words(c, v);
        }
    }
}

fn main() {}
