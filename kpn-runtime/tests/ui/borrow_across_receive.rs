kpn_runtime::kahn! {
    #[pure]
    process Stage(in u, out v) {
        let list = vec![1, 2];
        let first = &list[0];
        let x <- u;
        v <- x + first;
    }
}

fn main() {}
