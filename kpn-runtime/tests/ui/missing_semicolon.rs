kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let x <- u
        v <- x;
    }
}

fn main() {}
