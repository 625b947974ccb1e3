//! Which loops move their tokens a run at a time, and that no token is held back elsewhere.

use kpn_runtime::{Engine, Process, Receiver, Runtime, Sender, channel, kahn};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::time::{Duration, Instant};

const LIMIT: Duration = Duration::from_secs(30);
const TOKENS: i64 = 5000;

/// What the process sends for `0..TOKENS`, whether it ends well, and whether it had runs.
fn observe(process: fn(Receiver<i64>, Sender<i64>) -> Process) -> (Vec<i64>, bool, bool) {
    let runtime = Runtime::builder().workers(0).final_stats(true).build().unwrap();
    let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(usize::MAX));
    tokens.send_slice(&Vec::from_iter(0..TOKENS)).unwrap();
    drop(tokens);
    let network = runtime.spawn(process(u, v));
    let is_ok = network.join_timeout(LIMIT).unwrap().is_ok();
    (Vec::from_iter(results), is_ok, network.stats().processes[0].batched)
}

/// Defines a test for each `name, has_runs: { body } => output;`.
macro_rules! loops {
    ($u:ident $v:ident; $($(#[$attr:meta])* $name:ident, $has_runs:literal: $body:tt => $output:expr;)*) => {$(
        #[test]
        fn $name() {
            kahn! {
                $(#[$attr])* process Unmarked(in $u, out $v) $body
                $(#[$attr])* #[pure] process Pure(in $u, out $v) $body
                $(#[$attr])* #[exclusive] process Exclusive(in $u, out $v) $body
            }
            let expected = (Vec::from_iter($output), true, $has_runs);
            assert!(observe(Unmarked) == expected, "unmarked");
            assert!(observe(Exclusive) == expected, "exclusive");
            let (tokens, is_ok, has_runs) = observe(Pure);
            assert!(tokens == expected.0 && is_ok, "pure");
            assert_eq!(has_runs, stringify!($name) != "a_macro_may_hide_a_jump");
        }
    )*};
}

#[test]
fn a_loop_with_runs_may_stand_in_a_branch_whose_value_is_used() {
    kahn! {
        process Branch(in u, out v) {
            let mut sum = 0;
            let first <- u;
            let last = if first == 0 {
                for _ in 1..TOKENS { let x <- u; sum += x; }
                sum
            } else {
                sum - 1
            };
            v <- last;
        }
    }
    assert_eq!(observe(Branch), (vec![TOKENS * (TOKENS - 1) / 2], true, true));
}

fn twice(x: i64) -> i64 {
    2 * x
}

#[derive(Clone, Copy)]
struct Gain(i64);

impl std::ops::Mul<i64> for Gain {
    type Output = i64;

    fn mul(self, x: i64) -> i64 {
        self.0 * x
    }
}

/// Has the name of a method of floats.
trait Sine {
    fn sin(self) -> Self;
}

impl Sine for i64 {
    fn sin(self) -> i64 {
        -self
    }
}

loops! {
    u v;
    a_map, true: { for x in u { v <- (x as f64).sqrt().floor() as i64; } }
        => (0..TOKENS).map(i64::isqrt);
    a_filter, true: { for x in u { if x % 3 == 0 { continue; } v <- x; } }
        => (0..TOKENS).filter(|x| x % 3 != 0);
    a_source, true: { let _ <- u; for i in 0..TOKENS { v <- i * i; } } => (0..TOKENS).map(|i| i * i);
    a_while, true: { int i; i <- u; while (i < 999) { v <- i; i := i + 1; } } => 0..999;
    a_sink, true: { let mut sum = 0; for x in u { sum += x; } v <- sum; } => [(0..TOKENS).sum()];
    the_form_of_the_thesis, true: { int x; while (1) { x <- u; x := 2 * x; v <- x; } }
        => (0..TOKENS).map(twice);
    two_in_and_two_out, true: { loop { let a <- u; let b <- u else { break; }; v <- b; v <- a; } }
        => (0..TOKENS).map(|x| x ^ 1);
    a_table, true: { let table = Vec::from([3, 5]); for (i, x) in u.enumerate() { v <- table[i % table.len()] * x; } }
        => (0..TOKENS).map(|x| x * (3 + x % 2 * 2));
    a_break_leaves_the_rest_unread, true: { for x in u { if x == 3001 { break; } } v <- u; } => [3002];
    a_break_with_a_value, true: { let y = loop { let x <- u; if x > 4000 { break x; } }; v <- y; } => [4001];
    stored_items, true: { let _ <- u; v <- ..Vec::from_iter(0..TOKENS); } => 0..TOKENS;
    computed_items, false: { let _ <- u; v <- ..(0..TOKENS).map(twice); } => (0..TOKENS).map(twice);
    a_computed_iterator, false: { let _ <- u; for x in (0..TOKENS).map(twice) { v <- x; } }
        => (0..TOKENS).map(twice);
    a_call, false: { for x in u { v <- twice(x); } } => (0..TOKENS).map(twice);
    an_overloaded_operator, false: { let gain = Gain(2); for x in u { v <- gain * x; } }
        => (0..TOKENS).map(twice);
    a_method_of_a_trait, false: { for x in u { v <- x.sin(); } } => (0..TOKENS).map(|x| -x);
    an_inner_loop, false: { for mut x in u { while x > 9 { x /= 10; } v <- x / 10; } } => [0; TOKENS as usize];
    #[batched] a_batched_call, true: { for x in u { v <- twice(x); } } => (0..TOKENS).map(twice);
    #[batched] batched_items, true: { for c in u.chunks(999) { v <- ..c.iter().map(|x| twice(*x)); } }
        => (0..TOKENS).map(twice);
    #[batched] a_batched_string, true: {
        let mut last = String::new();
        for x in u { let before = last; last = format!("{x}"); v <- before.parse().unwrap_or(-1); }
    } => -1..TOKENS - 1;
    #[batched] a_macro_may_hide_a_jump, false: {
        macro_rules! double { ($x:expr) => { 2 * $x }; }
        for x in u { v <- double!(x); }
    } => (0..TOKENS).map(twice);
}

loops! {
    u v;
    windows_have_runs, true: {
        for (i, w) in u.windows(3).step_by(2).enumerate() {
            if i == 2000 { break; }
            v <- w[0] + w[2] + i as i64;
        }
        v <- u;
    } => (0..2000).map(|i| 5 * i + 2).chain([4003]);
    so_do_windows_with_gaps, true: {
        for w in u.windows(2).step_by(7) { if w[0] == 4900 { break; } v <- w[1]; }
        v <- u;
    } => (0..700).map(|i| 7 * i + 1).chain([4902]);
    chunks_have_runs_which_a_labelled_continue_may_leave, true: {
        'chunks: for (i, c) in u.chunks(3).overlap(2).enumerate() {
            if i % 7 < 1 { continue 'chunks; }
            v <- c[0] + c[c.len() - 1];
        }
    } => (0..TOKENS - 2).step_by(3).filter(|at| at % 21 != 0).map(|at| at + (at + 4).min(TOKENS - 1));
    so_may_it_leave_a_run_over_an_iterator, true: {
        let _ <- u;
        'items: for i in 0..TOKENS { if i % 7 == 0 { continue 'items; } v <- i; }
    } => (0..TOKENS).filter(|i| i % 7 != 0);
    windows_for_a_call_are_not_held_back, false: { for w in u.windows(2) { v <- twice(w[1]); } }
        => (1..TOKENS).map(twice);
}

#[test]
fn a_loop_that_has_runs_keeps_the_borrows_and_closures_of_rust() {
    kahn! {
        process Clear(in u, out v) {
            let mut list = Vec::from_iter(0..TOKENS);
            for x in &list {
                v <- *x;
                if *x == 3000 { list.clear(); break; }
            }
            let mut last = None;
            for x in u { last = Some((0..2).map(move |i| x + i)); }
            v <- ..last.into_iter().flatten().chain(list);
        }
    }
    assert_eq!(observe(Clear).0, Vec::from_iter((0..=3000).chain([TOKENS - 1, TOKENS])));
}

/// Each window adds its first token to its last, as it would on a slice.
#[test]
fn a_change_through_a_window_is_seen_in_the_next() {
    struct Shared(AtomicI64);

    impl Clone for Shared {
        fn clone(&self) -> Self {
            Shared(self.0.load(SeqCst).into())
        }
    }

    macro_rules! sums {
        ($($(#[$attr:meta])* $name:ident),*) => {kahn! {$(
            $(#[$attr])*
            process $name(in u: Shared, out v) {
                for w in u.windows(3) {
                    let first = w[0].0.load(SeqCst);
                    w[2].0.fetch_add(first, SeqCst);
                    v <- first;
                }
            }
        )*}};
    }
    sums!(
        #[exclusive]
        Exclusive,
        #[batched]
        Batched,
        #[pure]
        Pure,
        #[pure]
        #[batched]
        Both
    );
    let mut expected = Vec::from_iter(0..TOKENS);
    (2..expected.len()).for_each(|i| expected[i] += expected[i - 2]);
    for process in [Exclusive, Batched, Pure, Both] {
        for (capacity, workers) in [(usize::MAX, 0), (100, 1), (1, 2)] {
            let ((tokens, u), (v, results)) = (channel(capacity), channel(capacity));
            let source =
                kpn_runtime::processes::Source((0..TOKENS).map(|x| Shared(x.into())), tokens);
            let runtime = Runtime::builder().workers(workers).build().unwrap();
            let network = runtime.spawn([source, process(u, v)]);
            assert!(Vec::from_iter(results) == expected[..expected.len() - 2], "{capacity}");
            network.join_timeout(LIMIT).unwrap().unwrap();
        }
    }
}

#[test]
fn a_run_of_slices_clones_nothing_in_an_exclusive_process() {
    struct Unique(i64);

    kahn! {
        #[batched]
        process Ends(in u: Unique, out v) {
            for w in u.windows(5).step_by(3) { v <- w[0].0 + w[4].0; }
        }
    }
    let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(usize::MAX));
    tokens.send_all((0..20 * TOKENS).map(Unique)).unwrap();
    drop(tokens);
    let network = Runtime::builder().workers(1).build().unwrap().spawn(Ends(u, v));
    network.join_timeout(LIMIT).unwrap().unwrap();
    assert!(results.into_iter().eq((0..20 * TOKENS - 4).step_by(3).map(|x| 2 * x + 4)));
    assert!(network.stats().processes[0].batched);
}

#[test]
fn the_library_moves_runs() {
    use kpn_runtime::processes::{Duplicate, Join, Skip, Split, Take, Zip};

    for width in 1..=8 {
        let runtime = Runtime::builder().workers(0).final_stats(true).build().unwrap();
        let [(mut tokens, a), (b, c), (d, e), (f, g), (h, i)] = [1000; 5].map(channel::<i64>);
        let (copies, mut originals): (_, Vec<_>) = (0..width).map(|_| channel(usize::MAX)).unzip();
        let (dealt, gathered) = (0..width).map(|_| channel(1000)).unzip();
        let ((v, pairs), first) = (channel(usize::MAX), originals.remove(0));
        let network = runtime.spawn([
            Duplicate(a, copies),
            Split(first, dealt),
            Join(gathered, b),
            Duplicate(c, vec![d, h]),
            Skip(7, e, f),
            Zip(g, i, v),
        ]);
        let (v, results) = channel(usize::MAX);
        network.add(Take(4000, pairs, v)).unwrap();
        tokens.send_slice(&Vec::from_iter(0..TOKENS)).unwrap();
        drop(tokens);
        network.join_timeout(LIMIT).unwrap().unwrap();
        assert!(results.into_iter().eq((7..4007).zip(0..)), "{width}");
        let stats = network.stats();
        assert!(stats.processes.iter().all(|it| it.batched), "{width}: {stats}");
        assert!(originals.into_iter().all(|copy| copy.into_iter().eq(0..TOKENS)), "{width}");
    }
}

#[test]
fn the_printed_statistics_say_which_stages_had_runs() {
    kahn! {
        process Inline(out v) { for x in 0..TOKENS { v <- 2 * x; } }
        process Calling(in u, out v) { for x in u { v <- twice(x); } }
    }
    let ((a, b), (v, _results)) = (channel(1000), channel(usize::MAX));
    let runtime = Runtime::builder().workers(0).final_stats(true).build().unwrap();
    let network = runtime.spawn([Inline(a), Calling(b, v)]);
    network.join_timeout(LIMIT).unwrap().unwrap();
    let table = network.stats().to_string();
    let column = table.lines().take(3).map(|line| line.rsplit(' ').next().unwrap());
    assert!(column.eq(["batched", "yes", "no"]), "{table}");
}

#[test]
fn a_panic_delivers_the_tokens_before_it() {
    kahn! {
        process Plain(in u, out v) { for x in u { v <- x; v <- 9999 / (x - 3001); } }
        #[exclusive]
        process Exclusive(in u, out v) { for x in u { v <- x; v <- 9999 / (x - 3001); } }
    }
    let before = Vec::from_iter((0..3001).flat_map(|x| [x, 9999 / (x - 3001)]).chain([3001]));
    assert!(observe(Plain) == (before.clone(), false, true));
    assert!(observe(Exclusive) == (before, false, true));
}

#[test]
fn a_batched_run_drops_each_token_once() {
    kahn! {
        #[batched]
        #[exclusive]
        process Pass<T>(in u: T, out v: T) {
            for (i, x) in u.enumerate() { assert!(i < 3001); v <- x; }
        }
    }
    let runtime = Runtime::builder().workers(0).build().unwrap();
    let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(usize::MAX));
    let shared = std::sync::Arc::new(());
    tokens.send_slice(&vec![shared.clone(); 5000]).unwrap();
    drop(tokens);
    assert!(runtime.spawn(Pass(u, v)).join_timeout(LIMIT).unwrap().is_err());
    assert_eq!(results.into_iter().count(), 3001);
    assert_eq!(std::sync::Arc::strong_count(&shared), 1);
}

#[test]
fn a_fold_keeps_its_state_from_run_to_run_and_drops_it_once() {
    static DROPS: AtomicI64 = AtomicI64::new(0);

    struct Sum(i64);

    impl Drop for Sum {
        fn drop(&mut self) {
            DROPS.fetch_add(1, SeqCst);
        }
    }

    fn add(mut sum: Sum, x: i64, limit: i64) -> Sum {
        assert!(x < limit);
        sum.0 += x;
        sum
    }

    kahn! {
        #[deny(warnings)]
        #[batched]
        process Total(limit: i64, in u, out v) {
            let mut sum = Sum(0);
            for x in u { sum = add(sum, x, limit); }
            v <- sum.0;
        }
        /// The name that is assigned is the token's, not the state's.
        process Shadowed(in u, out v) {
            let x = String::from("kept");
            #[allow(unused_assignments)]
            for mut x in u { x = i64::abs(x); }
            v <- x.len() as i64;
        }
    }
    assert_eq!(observe(|u, v| Total(TOKENS, u, v)), (vec![(0..TOKENS).sum()], true, true));
    assert_eq!(observe(|u, v| Total(3001, u, v)), (vec![], false, true));
    assert_eq!(DROPS.load(SeqCst), 2);
    assert_eq!(observe(Shadowed).0, [4]);
}

#[test]
fn a_token_arrives_while_the_next_operator_blocks() {
    static RECEIVED: AtomicI64 = AtomicI64::new(0);

    #[derive(Clone, Copy)]
    struct Stalling;

    impl std::ops::Add<i64> for Stalling {
        type Output = i64;

        fn add(self, x: i64) -> i64 {
            let start = Instant::now();
            while x == 3001 && RECEIVED.load(SeqCst) < x {
                assert!(start.elapsed() < LIMIT, "the tokens before this one were held back");
                std::thread::sleep(Duration::from_millis(1));
            }
            x
        }
    }

    kahn! {
        #[exclusive]
        process Count(out v) { for x in 0..TOKENS { v <- Stalling + x; } }
    }
    let (v, results) = channel(usize::MAX);
    let network = Runtime::builder().workers(2).build().unwrap().spawn(Count(v));
    results.into_iter().for_each(|x| RECEIVED.store(x + 1, SeqCst));
    network.join().unwrap();
}

#[test]
fn a_slice_is_sent_within_the_capacity_until_the_reader_leaves() {
    let (mut sender, mut receiver) = channel(100);
    let all = Vec::from_iter(0..TOKENS);
    let writer = std::thread::spawn(move || sender.send_slice(&all));
    (0..3000).for_each(|x| assert_eq!(receiver.recv_timeout(LIMIT), Ok(x)));
    drop(receiver);
    let refused = writer.join().unwrap().unwrap_err().0;
    assert!((3000..=3100).contains(&refused), "{refused}");
}

#[test]
fn an_iterator_leaves_the_rest_of_its_run_in_the_channel() {
    kahn! {
        process Pass(in u, out v) { loop { v <- u; } }
    }
    let ((mut sender, mut receiver), (v, rest)) = (channel(100), channel(usize::MAX));
    sender.send_slice(&Vec::from_iter(0..100)).unwrap();
    assert!(receiver.iter().take(40).eq(0..40));
    // The writer has the room that was asked for, and at most that of one run besides.
    let sent = (100..1000).take_while(|&x| sender.try_send(x).is_ok()).count() as i64;
    assert!((40..=100).contains(&sent), "{sent}");
    assert_eq!(receiver.recv_timeout(LIMIT), Ok(40));
    assert!(receiver.iter().take(9).eq(41..50));
    let network = Runtime::new().spawn(Pass(receiver, v));
    std::thread::spawn(move || sender.send_all(100 + sent..TOKENS));
    network.join_timeout(LIMIT).unwrap().unwrap();
    assert!(rest.into_iter().eq(50..TOKENS));
}

macro_rules! bundles {
    ($(#[$kind:meta])? $deal:ident $sum:ident) => {
        kahn! {
            $(#[$kind])?
            process $deal(in u, out vs: [int]) {
                loop {
                    for i in 0..vs.len() { vs[i] <- u; vs[0] <- i as i64; }
                }
            }
            $(#[$kind])?
            process $sum(in us: [int], out v) {
                loop {
                    let mut sum = 0;
                    for i in 0..us.len() { let x <- us[i]; sum += x; }
                    for _i in 0..us.len() { let x <- us[0]; sum = 3 * sum + x; }
                    v <- sum;
                }
            }
        }
    };
}
bundles!(#[pure] Deal Sum);
bundles!(#[exclusive] ExclusiveDeal ExclusiveSum);

#[test]
fn narrow_bundles_have_runs() {
    for (width, is_plain) in (1..=9).flat_map(|it| [(it, true), (it, false)]) {
        let runtime = Runtime::builder().workers(0).final_stats(true).build().unwrap();
        let ((mut tokens, u), (v, sums)) = (channel(usize::MAX), channel(usize::MAX));
        let (vs, us) = (0..width).map(|_| channel(usize::MAX)).unzip();
        tokens.send_all(0..width * 2000).unwrap();
        drop(tokens);
        let network = runtime.spawn(match is_plain {
            true => [Deal(u, vs), Sum(us, v)],
            false => [ExclusiveDeal(u, vs), ExclusiveSum(us, v)],
        });
        network.join_timeout(LIMIT).unwrap().unwrap();
        let expected = (0..2000).map(|turn| {
            let sum: i64 = (0..width).map(|i| turn * width + i).sum();
            (0..width).fold(sum, |sum, i| 3 * sum + i)
        });
        assert!(sums.into_iter().eq(expected), "{width} {is_plain}");
        let stats = network.stats();
        assert!(stats.processes.iter().all(|it| it.batched == (width <= 8)), "{width} {is_plain}");
    }
}

#[test]
fn pure_reads_move_their_tokens_where_nothing_is_replayed() {
    kahn! {
        #[pure]
        process Pass<T>(in u: T, out v: T) {
            v <- u;
            for w in u.chunks(3) { if w.len() == 3 { break; } }
            for x in u { v <- x; }
        }
    }
    for engine in [Engine::Exclusive, Engine::Sequential] {
        let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(usize::MAX));
        let mut texts = Vec::from_iter((0..TOKENS).map(|x| x.to_string()));
        let mut places = Vec::from_iter(texts.iter().map(|text| text.as_ptr()));
        tokens.send_all(texts.drain(..)).unwrap();
        drop(tokens);
        let network = Runtime::builder().engine(engine).build().unwrap().spawn(Pass(u, v));
        network.join_timeout(LIMIT).unwrap().unwrap();
        places.drain(1..4);
        assert!(Vec::from_iter(results).iter().map(|text| text.as_ptr()).eq(places));
    }
}

#[test]
fn a_macro_inside_a_standard_one_exists_only_once() {
    macro_rules! next_id {
        () => {{
            static NEXT: std::sync::atomic::AtomicI64 = std::sync::atomic::AtomicI64::new(0);
            NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed)
        }};
    }
    kahn! {
        process Number(in u, out v: String) { for _ in u { v <- format!("{}", next_id!()); } }
    }
    assert!(run_once(Number, 0..TOKENS).into_iter().eq((0..TOKENS).map(|x| x.to_string())));
}

#[test]
fn a_token_that_the_pattern_leaves_lasts_to_the_end_of_its_turn() {
    use std::sync::Arc;
    kahn! {
        process Count(shared: Arc<()>, in u: Arc<()>, out v: usize) {
            for (i, _) in u.enumerate() { v <- i + Arc::strong_count(&shared); }
        }
    }
    let shared = Arc::new(());
    let tokens = vec![shared.clone(); 1000];
    assert_eq!(run_once(|u, v| Count(shared, u, v), tokens), [1001; 1000]);
}

#[test]
fn a_closure_that_outlives_its_turn_has_one_type() {
    kahn! {
        process Ids(in u, out v) {
            let mut sources = std::collections::BTreeMap::new();
            for k in u {
                let ids = sources.entry(k).or_insert_with(|| (1..).map(move |i| i * k));
                v <- ids.next().unwrap();
            }
        }
    }
    assert_eq!(run_once(Ids, [2, 3, 2]), [2, 3, 4]);
}

/// The output for an input that is all there from the start, so that the loop takes runs.
fn run_once<A: Send + 'static, B: Send + 'static>(
    process: impl FnOnce(kpn_runtime::Receiver<A>, kpn_runtime::Sender<B>) -> kpn_runtime::Process,
    input: impl IntoIterator<Item = A>,
) -> Vec<B> {
    let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(usize::MAX));
    assert!(tokens.send_all(input).is_ok());
    drop(tokens);
    let network = Runtime::builder().workers(0).build().unwrap().spawn(process(u, v));
    network.join_timeout(LIMIT).unwrap().unwrap();
    Vec::from_iter(results)
}

/// The literals must not be taken for `i32`s where the run counts them.
#[test]
fn sent_items_take_their_type_from_the_channel() {
    kahn! {
        #[pure]
        process Pairs(out v) { for _ in 0..1000 { v <- ..[1, 2]; v <- ..None; } }
    }
    let (v, tokens) = kpn_runtime::channel(2000);
    kpn_runtime::Runtime::new().run(Pairs(v)).unwrap();
    assert!(tokens.into_iter().eq([1, 2].repeat(1000)));
}
