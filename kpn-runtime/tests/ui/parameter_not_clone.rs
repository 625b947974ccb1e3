kpn_runtime::kahn! {
    #[pure]
    process Stage(file: std::fs::File, in u, out v: u64) {
        for _ in u { v <- file.metadata()?.len(); }
    }
}

fn main() {}
