kpn_runtime::kahn! {
    process Copy(in u, out v) {
        while let x <- u { v <- x; }
    }
}

fn main() {}
