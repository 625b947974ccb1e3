use kpn_runtime::Pipeline;

fn main() {
    let pipeline = {
        let table = vec![1, 2, 3];
        Pipeline::new(table.iter())
    };
    pipeline.for_each(drop).unwrap();
}
