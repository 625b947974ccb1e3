kpn_runtime::kahn! {
    process Stage(in u: (String, String), out v: String) {
        let pair <- u;
        v <- pair.0;
        v <- pair.1;
    }
}

fn main() {}
