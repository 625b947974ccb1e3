kpn_runtime::kahn! {
    #[durable]
    process Count(#[rebuilt] int n, out v) {
        loop { v <- n; n := n + 1; }
    }
}

fn main() {}
