kpn_runtime::kahn! {
    process Stage(in u, out v) {
        let x <- u;
        if x < 0 { return Err("negative".into()); }
        v <- x;
    }
}

fn main() {}
