kpn_runtime::kahn! {
    process Parse(in u: String) {
        for text in u { text.parse::<i64>()?; }
        Ok(())
    }
    #[blocking]
    process Check(in u) {
        let x <- u;
        if x < 0 { Err("negative") } else { Ok(()) }
    }
}

fn main() {}
