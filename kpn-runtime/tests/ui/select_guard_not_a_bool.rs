kpn_runtime::kahn! {
    process P(in u, out v) {
        select {
            let x <- u if 1 => v <- x,
        }
    }
}

fn main() {}
