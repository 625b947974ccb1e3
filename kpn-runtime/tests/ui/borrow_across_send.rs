kpn_runtime::kahn! {
    #[pure]
    process Stage(in u: String, out v: String) {
        for line in u {
            for word in line.split(' ') { v <- word.to_owned(); }
        }
    }
}

fn main() {}
