kpn_runtime::kahn!(
    r"
    process Stage(in u, out v) {
        let x ← u; u ← x;
    }"
);

fn main() {}
