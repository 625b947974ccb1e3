kpn_runtime::kahn! {
    #[exclusive]
    #[blocking]
    process Stage(in u, out v) {
        v <- u;
    }
}

fn main() {}
