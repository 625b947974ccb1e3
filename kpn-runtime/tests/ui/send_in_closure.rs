kpn_runtime::kahn! {
    process Stage(in u, out v) {
        (0..3).for_each(|x| { v <- x; });
    }
}

fn main() {}
