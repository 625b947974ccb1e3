kpn_runtime::kahn! {
    #[pure]
    process Floor(int min, in u, out v) {
        use std::cmp::*;
        let x <- u;
        v <- max(x, min);
    }
}

fn main() {
    let _ = Floor;
}
