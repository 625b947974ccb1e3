kpn_runtime::kahn! {
    process P(in u, out v) {
        select {
            let x <- w => v <- x,
            end u => {}
        }
    }
}

fn main() {}
