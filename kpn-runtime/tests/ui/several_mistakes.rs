kpn_runtime::kahn! {
    process Stage(in u, out v) {
        u <- 1;
        w <- 2;
    }
    process Outer(in u, out v) {
        let x <- v;
        reconfigure { Stage(u, v); }
    }
}

fn main() {
    let (v, u) = kpn_runtime::channel(1);
    let _ = Outer(u, v);
}
