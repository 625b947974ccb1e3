kpn_runtime::kahn! {
    process P(in u, out v) {
        select {
            let x <- u if x > 0 => v <- x,
        }
    }
}

fn main() {}
