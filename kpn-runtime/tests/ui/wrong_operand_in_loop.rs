kpn_runtime::kahn! {
    process Scale(in u, out v) { for x in u { if x { v <- 2 * x; } } }
}

fn main() {}
