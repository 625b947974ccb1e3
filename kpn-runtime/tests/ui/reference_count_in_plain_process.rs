#![deny(deprecated)]
use std::sync::{Arc, Arc as Shared, Weak};

kpn_runtime::kahn! {
    process Stage(weak: Weak<i64>, in u: Arc<i64>, out v: Option<i64>) {
        let mut x <- u;
        if let Some(x) = Arc::get_mut(&mut x) { *x += 1; }
        assert_eq!(Arc::strong_count(&x), 1);
        v <- Some(x.clone()).and_then(Arc::into_inner);
        v <- Shared::try_unwrap(x).ok();
        v <- weak.upgrade().map(|x| *x);
    }
}

fn main() {}
