kpn_runtime::kahn! {
    process Stage(out vs: [int]) {
        vs <- 1;
    }
}

fn main() {}
