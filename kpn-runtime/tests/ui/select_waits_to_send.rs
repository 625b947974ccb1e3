kpn_runtime::kahn! {
    process P(in u, out v) {
        select {
            let _ <- u => {}
            v <- 1 => {}
        }
    }
}

fn main() {}
