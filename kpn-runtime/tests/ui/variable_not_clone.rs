kpn_runtime::kahn! {
    #[pure]
    process Stage(in u, out v) {
        let lock = std::sync::Mutex::new(0);
        for x in u { v <- x + *lock.lock().unwrap(); }
    }
}

fn main() {}
