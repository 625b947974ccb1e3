use kpn_runtime::Pipeline;

fn main() {
    let mut line = String::new();
    let _ = Pipeline::new(0..3).map(|_| line.as_mut_str());
}
