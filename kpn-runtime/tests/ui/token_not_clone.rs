kpn_runtime::kahn! {
    #[pure]
    process Stage(in u: std::fs::File, out v: u64) {
        for file in u { v <- file.metadata()?.len(); }
    }
}

fn main() {}
