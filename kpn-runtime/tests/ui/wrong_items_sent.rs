kpn_runtime::kahn! {
    process Stage(in u, out v) {
        v <- .."ab".chars();
    }
}

fn main() {}
