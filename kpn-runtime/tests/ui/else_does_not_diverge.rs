kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let x <- u else { v <- 0; };
        v <- x;
    }
}

fn main() {}
