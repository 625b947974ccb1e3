//! Parameters, generics and attributes of processes.

use crate::harness::{failure, output};
use kpn_runtime::{ErrorKind, kahn};
use std::fmt::Display;
use std::sync::Arc;

kahn! {
    #[pure]
    process Show<T, const N: usize>(in u: T, out v: String) where T: Display {
        for x in u { v <- format!("{x:>N$}"); }
    }
    #[pure]
    process Ignore<T>(in u: T, out v) { for _ in u { v <- 0; } }
    #[pure]
    process Lengths<T>(lists: Vec<Option<T>>, in u, out v: bool) {
        for list in lists { let _ <- u; v <- list.is_some(); }
    }
    #[pure]
    process Apply(f: impl Fn(i64) -> i64, in u, out v) { for x in u { v <- f(x); } }
    #[pure]
    process Shared<F: Fn(&i64) -> i64 + ?Sized>(f: Arc<F>, in u, out v) { for x in u { v <- f(&x); } }
    #[pure]
    process Pointer<T>(f: for<'a> fn(&'a T) -> &'a T, in u: T, out v: T) { for x in u { v <- f(&x).clone(); } }
    #[pure]
    process Parts((a, mut b): (i64, i64), mut c: int, int d, in u, out v,) {
        for x in u { b += x; c += x; v <- a + b + c + d; }
    }
    #[exclusive]
    process MovedParts((a, mut b): (i64, i64), mut c: int, int d, in u, out v,) {
        for x in u { b += x; c += x; v <- a + b + c + d; }
    }

    #[cfg(any())]
    #[pure]
    process Chosen(in u, out v) { missing(); }
    #[cfg(all())]
    #[allow(unused_variables)]
    /// The one that exists.
    #[pure]
    pub(crate) process Chosen(#[cfg(any())] int n, in u, out v) { let idle = 0; v <- u; }

    #[pure]
    process Pick(int lane, in us: [int], out v) { v <- us[lane]; v <- us.len() as i64; }
    process r#loop(in r#in, out r#out) { r#out <- r#in; }
    #[pure]
    process Nothing() {}
}

#[test]
fn generics() {
    assert_eq!(output(Show::<char, 3>, ['a']), ["  a"]);
    assert_eq!(output(Ignore, ["a"]), [0]);
    assert_eq!(output(|u, v| Lengths(vec![Some('a'), None], u, v), 0..5), [true, false]);
    assert_eq!(output(|u, v| Apply(|x| -x, u, v), [1]), [-1]);
    let shared: Arc<dyn Fn(&i64) -> i64 + Send + Sync> = Arc::new(|x| x + 1);
    assert_eq!(output(|u, v| Shared(shared.clone(), u, v), [1]), [2]);
    assert_eq!(output(|u, v| Pointer(|x| x, u, v), [1]), [1]);
}

#[test]
fn patterns_and_mutable_parameters() {
    assert_eq!(output(|u, v| Parts((1, 10), 100, 1000, u, v), [1, 1]), [1113, 1115]);
    assert_eq!(output(|u, v| MovedParts((1, 10), 100, 1000, u, v), [1, 1]), [1113, 1115]);
}

#[test]
fn attributes_and_raw_names() {
    assert_eq!(output(Chosen, [1]), [1]);
    assert_eq!(output(r#loop, [1]), [1]);
    kpn_runtime::__private::cloning_runtime().run(Nothing()).unwrap();
}

#[test]
fn a_lane_is_any_integer_within_the_bundle() {
    assert_eq!(output(|u, v| Pick(0, vec![u], v), [7]), [7, 1]);
    for lane in [-1, 1] {
        let error = failure(|u, v| Pick(lane, vec![u], v), [7]);
        assert_eq!(error.kind(), ErrorKind::Panic);
        assert!(error.to_string().contains(&format!("index {lane} is outside")), "{error}");
    }
}

#[test]
fn a_generic_exclusive_process_may_hold_types_with_lifetimes() {
    use std::borrow::Cow;
    kahn! {
        #[exclusive]
        process Firsts<T: Clone>(data: &'static [T], out v: T) {
            for chunk in data.chunks(2) { v <- chunk[0].clone(); }
            for item in data.iter().take(1) { v <- item.clone(); }
        }
        #[exclusive]
        process Apply<A, B>(mut f: Box<dyn FnMut(A) -> B + Send>, in u: A, out v: B) {
            for x in u { v <- f(x); }
        }
        #[exclusive]
        process Rest<T: Clone>(
            more: Cow<'static, [T]>,
            keep: std::sync::Arc<dyn Fn(&T) -> bool + Send + Sync>,
            spare: &'static mut [T],
            in u: &'static [T],
            out v: T,
        ) {
            for slice in u { for pair in slice.chunks(2) { v <- pair[0].clone(); } }
            for item in spare.iter_mut() { v <- item.clone(); }
            v <- ..more.iter().filter(|item| keep(item)).cloned();
        }
        #[pure]
        process Parent<T: Clone>(data: &'static [T], out v: T) { reconfigure { Firsts(data, v); } }
    }
    assert_eq!(output(|_, v| Parent(&[1, 2, 3], v), [0]), [1, 3, 1]);
    assert_eq!(output(|u, v| Apply(Box::new(|x| x + 1), u, v), [1]), [2]);
    let (more, keep) = (Cow::Borrowed(&[4, 5][..]), std::sync::Arc::new(|x: &i32| *x > 4));
    let rest = |u, v| Rest(more.clone(), keep.clone(), &mut [], u, v);
    assert_eq!(output(rest, [&[1, 2, 3][..]]), [1, 3, 5]);
}

#[test]
fn a_trait_object_may_be_clone_at_static_only() {
    trait Make<T>: Send + Sync {
        fn make(&self) -> T;
    }
    impl Make<i64> for i64 {
        fn make(&self) -> i64 {
            *self
        }
    }
    impl Clone for Box<dyn Make<i64>> {
        fn clone(&self) -> Self {
            Box::new(self.make())
        }
    }
    kahn! {
        #[pure]
        process Child<T>(maker: Box<dyn Make<T>>, out v: T) { v <- maker.make(); }
        #[pure]
        process Parent<T>(maker: Box<dyn Make<T>>, out v: T) { reconfigure { Child(maker, v); } }
    }
    assert_eq!(output(|_, v| Parent(Box::new(7), v), [0]), [7]);
}

#[test]
fn a_generic_exclusive_process_may_receive_tokens_with_lifetimes() {
    kahn! {
        #[exclusive]
        process Lengths<T>(in u: &'static [T], out v: usize) {
            for pair in u.chunks(2) { v <- pair[0].len(); }
        }
    }
    assert_eq!(output(Lengths, [&[1, 2][..], &[], &[3]]), [2, 1]);
}

#[test]
fn a_generic_caller_that_lends_a_slice_needs_only_sync() {
    use kpn_runtime::{Process, Receiver, Sender};
    kahn! {
        #[exclusive]
        process Indices<T>(data: &'static [T], out v: usize) {
            if data.is_empty() { v <- 99; return; }
            for i in 0..data.len() { v <- i; }
        }
        #[exclusive]
        process Lengths<T>(in u: &'static [T], out v: usize) { for slice in u { v <- slice.len(); } }
        #[exclusive]
        process Pass<T>(in u: &'static [T], out v: &'static [T]) { for slice in u { v <- slice; } }
        #[pure]
        process Parent<T>(data: &'static [T], out v: usize) { reconfigure { Indices(data, v); } }
        #[blocking]
        process Both<T>(in u: &'static [T], out v: usize) {
            reconfigure { channel c[1]; Pass(u, c); Lengths(c, v); }
        }
    }
    fn indices<T: Sync>(data: &'static [T], v: Sender<usize>) -> Process {
        Indices(data, v)
    }
    fn parent<T: Sync>(data: &'static [T], v: Sender<usize>) -> Process {
        Parent(data, v)
    }
    fn both<T: Sync>(u: Receiver<&'static [T]>, v: Sender<usize>) -> Process {
        Both(u, v)
    }
    assert_eq!(output(|_, v| indices(&[7, 8], v), [0]), [0, 1]);
    assert_eq!(output(|_, v| parent(&[7, 8, 9], v), [0]), [0, 1, 2]);
    assert_eq!(output(both, [&[1, 2][..], &[]]), [2, 0]);
}

#[test]
fn each_way_to_hold_a_borrow_gets_its_bounds() {
    use std::borrow::Cow;
    kahn! {
        #[exclusive]
        process Again<T>(data: &'static [T], out v: usize) { for _ in 0..2 { v <- data.len(); } }
        #[exclusive]
        process Named<T>(data: &'static [T], out v: usize) {
            let mut items = data.iter().skip(1);
            while items.next().is_some() { v <- 1; }
        }
        #[exclusive]
        process Owned<T: Clone>(data: Cow<'static, [T]>, out v: usize) { v <- data.len(); }
        #[exclusive]
        process Token<T>(in u: &'static [T], out v: usize) {
            let slice <- u;
            v <- 0;
            v <- slice.len();
        }
        #[exclusive]
        process Unseen<T>(data: &'static [T], out v: usize) {
            let same = std::convert::identity(data);
            v <- 0;
            v <- same.len();
        }
        #[pure]
        process Parent<T>(data: &'static [T], out v: usize) { reconfigure { Again(data, v); } }
    }
    assert_eq!(output(|_, v| Parent(&[7], v), [0]), [1, 1]);
    assert_eq!(output(|_, v| Named(&[7, 8, 9], v), [0]), [1, 1]);
    assert_eq!(output(|_, v| Owned(Cow::Borrowed(&[7]), v), [0]), [1]);
    assert_eq!(output(Token, [&[7, 8][..]]), [0, 2]);
    assert_eq!(output(|_, v| Unseen(&[7], v), [0]), [0, 1]);
}
