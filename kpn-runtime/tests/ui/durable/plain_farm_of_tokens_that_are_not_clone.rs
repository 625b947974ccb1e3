use kpn_runtime::{channel, processes::Farm};

fn main() {
    let ((_paths, u), (v, _texts)) = (channel::<String>(1), channel(1));
    let _ = Farm(2, std::fs::read_to_string, u, v);
}
