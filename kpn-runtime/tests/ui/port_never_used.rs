#![deny(unused_variables)]

kpn_runtime::kahn! {
    process Stage(in u, in _spare, in counted: [int], out v, out lanes: [int]) {
        v <- counted.len() as i64;
    }
    #[exclusive]
    process Once(out v, #[allow(unused_variables)] out closed) {}
}

fn main() {}
