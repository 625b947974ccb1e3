kpn_runtime::kahn! {
    #[batched]
    #[blocking]
    process Pass(in u, out v) { for x in u { v <- x; } }
}

fn main() {}
