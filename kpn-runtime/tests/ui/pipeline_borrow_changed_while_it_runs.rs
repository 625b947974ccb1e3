use kpn_runtime::Pipeline;

fn main() {
    let mut table = vec![1, 2, 3];
    Pipeline::new(0..3).map(|index: usize| table[index]).for_each(|x| table.push(x)).unwrap();
}
