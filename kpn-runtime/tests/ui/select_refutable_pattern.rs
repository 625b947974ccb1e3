kpn_runtime::kahn! {
    process P(in u, out v) {
        select {
            let 0 <- u => v <- 1,
        }
    }
}

fn main() {}
