kpn_runtime::kahn! {
    process Stage(in numbers, out squares) {
        for x in numbers { squres <- x * x; }
    }
}

fn main() {}
