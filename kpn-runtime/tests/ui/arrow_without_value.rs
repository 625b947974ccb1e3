kpn_runtime::kahn! {
    process Stage(in u, out v) {
        v <- ;
    }
}

fn main() {}
