use kpn_runtime::{Pipeline, Runtime, kahn};

kahn! {
    process Leaf() {}
    process Runaway() { reconfigure { loop { Leaf(); } } }
    #[exclusive]
    process ExclusiveRunaway() { reconfigure { loop { Leaf(); } } }
    process Bomb() { reconfigure { Bomb(); Bomb(); } }
    process Fail() { "x".parse::<i64>()?; }
    process Echo(in u, out v) { loop { v <- u; } }
    process Stuck() { reconfigure { channel c[1]; Echo(c, c); } }
}

fn main() {
    assert!(cfg!(panic = "abort"));
    std::thread::spawn(|| {
        std::thread::sleep(std::time::Duration::from_secs(20));
        std::process::exit(1);
    });
    let runtime = Runtime::builder().memory_limit(4 << 20).build().unwrap();
    for process in [Runaway(), ExclusiveRunaway(), Bomb(), Fail(), Stuck()] {
        println!("{:?}", runtime.run(process).unwrap_err().kind());
    }
    let parsed = Pipeline::new(["x"]).try_par_map(str::parse::<i64>).for_each(drop);
    println!("{:?}", parsed.unwrap_err().kind());
}
