kpn_runtime::kahn! {
    process Stage(in u: Option<i64>, out v) {
        let Some(x) <- u;
        v <- x;
    }
}

fn main() {}
