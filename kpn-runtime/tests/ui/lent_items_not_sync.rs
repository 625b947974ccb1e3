use kpn_runtime::{Process, Sender};

kpn_runtime::kahn! {
    process Length<T>(data: &'static [T], out v: usize) { v <- data.len(); }
}

fn length<T>(data: &'static [T], v: Sender<usize>) -> Process
where
    &'static [T]: Send,
{
    Length(data, v)
}

fn main() {
    let _ = length::<u8>;
}
