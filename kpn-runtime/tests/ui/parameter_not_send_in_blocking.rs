kpn_runtime::kahn! {
    #[blocking]
    process Stage(shared: std::rc::Rc<i64>, out v) { v <- *shared; }
}

fn main() {}
