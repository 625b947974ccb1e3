kpn_runtime::kahn! {
    #[pure]
    process Stage(text: String, out v: String) {
        for line in text.lines() { v <- line.to_owned(); }
    }
    #[pure]
    process Again(text: String, out v: String) {
        loop { for line in text.lines() { v <- line.to_owned(); } }
    }
}

fn main() {}
