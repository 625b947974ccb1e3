kpn_runtime::kahn! {
    #[pure]
    process Stage(in u, out v) {
        let shared = std::rc::Rc::new(1);
        for x in u { v <- x + *shared; }
    }
}

fn main() {}
