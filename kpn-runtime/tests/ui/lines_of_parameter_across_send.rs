kpn_runtime::kahn! {
    process Stage(text: String, out v: String) {
        for line in text.lines() { v <- line.to_owned(); }
    }
    process Again(text: String, out v: String) {
        loop { for line in text.lines() { v <- line.to_owned(); } }
    }
}

fn main() {}
