kpn_runtime::kahn! {
    process Stage(in u, out v) {
        unsafe { v <- 1; }
    }
}

fn main() {}
