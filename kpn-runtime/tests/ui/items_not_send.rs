kpn_runtime::kahn! {
    process Lines(out v: String) { v <- ..std::io::stdin().lines().map_while(Result::ok); }
}

fn main() {}
