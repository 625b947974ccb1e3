kpn_runtime::kahn! {
    process P(in u, out v) {
        select {
            let x <- u => v <- x,
            after 100 => {}
        }
    }
}

fn main() {}
