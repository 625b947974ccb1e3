kpn_runtime::kahn! {
    process Stage(in u, out v) {
        int x;
        x <- u;
        if (x = 0) { v <- x; }
    }
}

fn main() {}
