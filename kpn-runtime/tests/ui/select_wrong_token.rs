kpn_runtime::kahn! {
    process P(in u: String, out v) {
        select {
            let x <- u => v <- x,
        }
    }
}

fn main() {}
