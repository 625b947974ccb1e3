kpn_runtime::kahn! {
    #[deny(unused_variables)]
    process Stage(int spare, in u, out v) {
        let idle = String::new();
        for x in u { v <- 1; }
    }
}

fn main() {}
