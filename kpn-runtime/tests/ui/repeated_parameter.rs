kpn_runtime::kahn! {
    process Stage(in u, out u) {
        
    }
}

fn main() {}
