kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let total <- u;
        v <- 0;
        v <- total + totl;
    }
}

fn main() {}
