kpn_runtime::kahn! {
    process Copy(in u, out v) { for x in u { v <- x; } }
    process Outer(in u, out v) { Copy(u, v); }
}

fn main() {}
