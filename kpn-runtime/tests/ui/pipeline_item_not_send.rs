use kpn_runtime::Pipeline;

fn main() {
    let _ = Pipeline::new(0..3).map(std::rc::Rc::new);
}
