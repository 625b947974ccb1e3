kpn_runtime::kahn! {
    process Stage(in u, out v) {
        v <- "one";
    }
}

fn main() {}
