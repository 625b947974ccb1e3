kpn_runtime::kahn! {
    #[deny(unused_variables)]
    process Stage(spare: i64, in u, out v) {
        let idle = String::new();
        for x in u { v <- 1; }
    }
}

fn main() {}
