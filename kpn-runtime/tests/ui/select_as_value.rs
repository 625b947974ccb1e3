kpn_runtime::kahn! {
    process P(in u, out v) {
        let y = select { let x <- u => x };
        v <- y;
    }
}

fn main() {}
