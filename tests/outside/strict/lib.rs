//! Code that is clean under strict lints, and must stay so once expanded.
#![forbid(unsafe_code, dead_code, non_camel_case_types, non_snake_case, unreachable_code)]
#![forbid(unused_assignments, unused_imports, unused_labels, unused_macros, unused_mut)]
#![forbid(unused_variables, deprecated, clippy::too_many_lines, clippy::too_many_arguments)]
#![deny(warnings, missing_docs, unused, unused_results, unused_qualifications, rust_2018_idioms)]
#![deny(trivial_casts, unreachable_pub, let_underscore_drop)]
#![deny(clippy::all, clippy::pedantic, clippy::nursery, clippy::unwrap_used, clippy::panic)]

facade::include_kahn!("text.kpn");

macro_rules! in_both_kinds {
    ($($plain:ident $exclusive:ident $parameters:tt $body:tt)*) => {
        facade::network! {$(
            /// Plain.
            #[pure]
            pub process $plain $parameters $body
            /// Exclusive.
            #[exclusive]
            pub process $exclusive $parameters $body
        )*}
    };
}

in_both_kinds! {
    Empty EmptyOnce () {}
    Exit ExitOnce () { std::process::exit(1); }
    Down DownOnce (int n, out v) {
        if n == 1 { v <- n; return; }
        reconfigure { Down(n - 1, v); }
    }
    Count CountOnce (int from, int to, out v) {
        while (from < to) { v <- from; from := from + 1; }
    }
    Odd OddOnce (in u, out v) {
        int x;
        while (1) { x <- u; if (x % 2) { v <- x; } }
    }
    Discard DiscardOnce (in u, in _unread) {
        int x;
        loop { x <- u; }
    }
    Batch BatchOnce (n: usize, _guard: String, in u: String, out v: Vec<String>) {
        let mut batch = Vec::new();
        let _held = String::from("held");
        for word in u {
            batch.push(word);
            if batch.len() == n { v <- batch; batch = Vec::new(); }
        }
        v <- batch;
    }
    Values ValuesOnce (in us: [u8], out v: u8) {
        let first = 'found: {
            for lane in 0..us.len() {
                let x <- us[lane] else { continue; };
                if x > 9 { break 'found x; }
            }
            0
        };
        let mut kind = match first { 0 => { v <- us[0]; 1 } _ => 2 };
        kind = if kind == 1 { v <- kind; 3 } else { 4 };
        #[allow(clippy::needless_late_init)]
        let late;
        if first > 0 { v <- 0; late = first; } else { late = 1; v <- 1; }

        v <- (kind + late);
        v <- late;
    }
    Filter FilterOnce (taps: Vec<f32>, in u: f32, out v: f32) {
        const GAIN: f32 = 2.0;
        for w in u.windows(taps.len()) {
            v <- w.iter().zip(&taps).map(|(x, t)| x * t).sum();
            if w[0] < 0.0 { return; }
            v <- ..w.iter().map(|x| x * GAIN);
        }
    }
    Parse ParseOnce (in u: String, out v) {
        let mut seen = Vec::new();
        for text in u {
            if text.is_empty() { v <- 0; seen.push(1_i64); } else { v <- text.parse::<i64>()? + seen[0].abs(); }
        }
    }
    Items ItemsOnce (in u, out v) {
        macro_rules! twice { ($x:expr) => { 2 * $x } }
        for x in u {
            use std::cmp::max;
            type Wide = i64;
            const LEAST: Wide = 1;
            const fn half(x: Wide) -> Wide { x / 2 }
            v <- max(x, LEAST);
            v <- half(x);
            v <- twice!(x);
        }
    }
    Halts HaltsOnce (in u, out v) {
        fn fail() -> ! { std::process::exit(1) }
        let first <- u;
        let last = 'search: {
            for x in u { if x > first { v <- x; break 'search x; } }
            fail()
        };
        v <- last;
        fail();
    }
    Chain ChainOnce (n: usize, in u, out v) {
        reconfigure {
            channel links[n + 1][4];
            Odd(u, links[0]);
            for i in 0..n { Odd(links[i], links[i + 1]); }
            Text(links[n], v);
        }
    }
}

facade::network! {
    /// Generic.
    #[pure]
    pub process Map<A, B: Clone, F: Fn(A) -> B>(f: F, keep: impl Fn(&B) -> bool, in u: A, out v: B) {
        for x in u { let image = f(x); if keep(&image) { v <- image; } }
    }
}
