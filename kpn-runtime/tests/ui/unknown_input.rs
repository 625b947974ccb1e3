kpn_runtime::kahn! {
    process Stage(in numbers, out v) {
        let x <- nubmers;
        v <- x;
    }
}

fn main() {}
