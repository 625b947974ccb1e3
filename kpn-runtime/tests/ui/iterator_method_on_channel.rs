kpn_runtime::kahn! {
    process Stage(in u, out v) {
        for x in u.iter().take(3) { v <- x; }
    }
}

fn main() {}
