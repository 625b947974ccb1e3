use kpn_runtime::Pipeline;

fn main() {
    let text = String::from("a b");
    let _ = Pipeline::new(text.split(' ')).through(|u, v| kpn_runtime::processes::Skip(1, u, v));
}
