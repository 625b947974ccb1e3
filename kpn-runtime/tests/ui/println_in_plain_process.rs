kpn_runtime::kahn! {
    #[deny(warnings)]
    process Stage(in u) {
        for x in u { println!("{x}"); }
    }
}

fn main() {}
