kpn_runtime::kahn! {
    process Stage(in u, out v: String) {
        v <- format!("{u}");
    }
}

fn main() {}
