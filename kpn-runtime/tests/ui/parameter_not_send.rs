kpn_runtime::kahn! {
    process Stage(shared: std::rc::Rc<i64>, in u, out v) { for x in u { v <- x + *shared; } }
}

fn main() {}
