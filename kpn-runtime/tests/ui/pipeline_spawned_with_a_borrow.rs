use kpn_runtime::Pipeline;

fn main() {
    let table = vec![1, 2, 3];
    let _running = Pipeline::new(0..3).par_map(|index: usize| table[index]).spawn();
}
