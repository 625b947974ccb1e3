kpn_runtime::kahn! {
    process Stage(file: std::fs::File, in u, out v: u64) {
        for _ in u { v <- file.metadata()?.len(); }
    }
}

fn main() {}
