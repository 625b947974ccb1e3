use kpn_runtime::Pipeline;

fn main() {
    let calls = std::cell::Cell::new(0);
    let _ = Pipeline::new(0..3).par_map(move |x: i32| calls.replace(x));
}
