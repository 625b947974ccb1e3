mod fine {
    pub fn scale(x: i64) -> i64 {
        x + 1000
    }
}

kpn_runtime::kahn! {
    #[pure]
    process Named(scale: fn(i64) -> i64, out v) {
        v <- scale(1);
        { use fine::scale; v <- 0; v <- scale(1); }
    }

    #[pure]
    process Glob(scale: fn(i64) -> i64, out v) {
        use fine::*;
        v <- 0;
        v <- scale(1);
    }

    #[pure]
    process Later(out v) {
        v <- 0;
        { use fine::*; let scale: fn(i64) -> i64 = |x| x; loop { v <- scale(1); } }
    }
}

fn main() {
    let _ = (Named, Glob, Later);
}
