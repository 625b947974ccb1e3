kpn_runtime::kahn! {
    process Firsts(in u, out v) { for w in u.windows(4).overlap(2) { v <- w[0]; } }
}

fn main() {}
