kpn_runtime::kahn! {
    process P(in u, out v) {
        let take = || { select { let x <- u => v <- x } };
    }
}

fn main() {}
