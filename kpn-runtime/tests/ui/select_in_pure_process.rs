kpn_runtime::kahn! {
    #[pure]
    process P(in u, out v) {
        select {
            let x <- u => v <- x,
        }
    }
}

fn main() {}
