kpn_runtime::kahn! {
    process Stage(in u: String, out v: String) {
        let text <- u;
        v <- text;
        v <- text;
    }
}

fn main() {}
