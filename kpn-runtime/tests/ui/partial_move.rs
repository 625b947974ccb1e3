kpn_runtime::kahn! {
    #[pure]
    process Stage(in u: (String, String), out v: String) {
        let pair <- u;
        v <- pair.0;
        v <- pair.1;
    }
}

fn main() {}
