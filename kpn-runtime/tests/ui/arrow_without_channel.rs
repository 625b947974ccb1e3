kpn_runtime::kahn! {
    process Stage(in u, out v) {
        int x; int y;
        x <- y;
    }
}

fn main() {}
