kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let text: String <- u;
        v <- text.len() as i64;
    }
}

fn main() {}
