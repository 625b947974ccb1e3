kpn_runtime::kahn! {
    process Stage(out v) {
        let x = 1;
        v <- x;
        x = 2;
        v <- x;
    }
}

fn main() {}
