kpn_runtime::kahn! {
    process Spread(in u, out vs: [i64]) {
        for x in u { for v in vs {} }
    }
}

fn main() {}
