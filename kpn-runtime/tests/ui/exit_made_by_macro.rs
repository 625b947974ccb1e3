kpn_runtime::kahn! {
    #[pure]
    process Stage(in u, out v) {
        macro_rules! stop { () => { break }; }
        for x in u { v <- x; if x > 0 { stop!(); } v <- x; }
    }
}

fn main() {}
