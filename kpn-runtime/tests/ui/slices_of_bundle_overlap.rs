kpn_runtime::kahn! {
    process Deal(in u, out vs: [int]) { loop { for i in 0..vs.len() { vs[i] <- u; } } }
    process Both(in a, in b, out vs: [int]) {
        reconfigure { Deal(a, vs[..3]); Deal(b, vs[2..=4]); }
    }
}

fn main() {}
