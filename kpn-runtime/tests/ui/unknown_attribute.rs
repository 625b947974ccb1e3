kpn_runtime::kahn! {
    #[exlusive]
    process Stage(in u, out v) {
        v <- u;
    }
}

fn main() {}
