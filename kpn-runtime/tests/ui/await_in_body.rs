kpn_runtime::kahn! {
    #[exclusive]
    process Stage(in u, out v) {
        v <- async { 1 }.await;
    }
}

fn main() {}
