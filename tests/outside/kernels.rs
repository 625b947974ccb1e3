//! Writes random arithmetic loops, which have runs, and the same loops as plain functions.

use std::ops::Range;

/// Runs each loop as a function, and as processes with and without runs, also under chaos and with a
/// worker frozen in a turn. All must send the same tokens, up to the same panic if there is one.
const DRIVER: &str = r#"
#![allow(warnings)]
use kpn_runtime::{Process, Receiver, Runtime, Sender, channel, kahn};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::SeqCst};
use std::time::Duration;

/// The turns until a worker freezes, which it does for as long as the flag is set.
static COUNTDOWN: AtomicI64 = AtomicI64::new(0);
static IS_FROZEN: AtomicBool = AtomicBool::new(false);

fn opaque() {
    if COUNTDOWN.fetch_sub(1, SeqCst) == 1 {
        IS_FROZEN.store(true, SeqCst);
        while IS_FROZEN.load(SeqCst) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// What a loop over windows or chunks sees.
fn slices(u: &mut VecDeque<i64>, held: &mut Vec<i64>, length: usize, step: usize, slides: bool) -> bool {
    let gap = if held.is_empty() { 0 } else { step.saturating_sub(length) };
    held.drain(..step.min(held.len()));
    u.drain(..gap.min(u.len()));
    let count = (length - held.len()).min(u.len());
    held.extend(u.drain(..count));
    held.len() == length || !slides && held.len() > length - step
}

type Body = fn([Receiver<i64>; 2], Vec<Receiver<i64>>, [Sender<i64>; 2], Vec<Sender<i64>>) -> Process;
type Function = fn(&mut [VecDeque<i64>], &mut [Vec<i64>]);

fn compare(seed: u64, bodies: [Body; 4], function: Function) {
    // Two channels each way, and then the lanes of a bundle.
    let ports = 3 + seed as i64 % 8;
    let input = |k| Vec::from_iter((0..1500).map(|i| (i * i * (3 + 4 * k) + i) % 1009));
    let inputs = Vec::from_iter((0..ports).map(input));
    let mut queues = Vec::from_iter(inputs.iter().cloned().map(VecDeque::from));
    let mut expected = vec![vec![]; inputs.len()];
    let is_ok = catch_unwind(AssertUnwindSafe(|| function(&mut queues, &mut expected))).is_ok();
    let (mut batched, mut was_frozen) = ([false; 4], false);
    for (index, body) in bodies.into_iter().enumerate() {
        let on = |workers| Runtime::builder().final_stats(true).workers(workers);
        let setups = [
            (on(0), usize::MAX, 0),
            (on(2), 40, 0),
            (on(2).chaos(seed), 9, 0),
            (on(2).patience(Duration::from_millis(1)), usize::MAX, 100 + seed as i64 % 50),
        ];
        for (builder, capacity, countdown) in setups {
            let mut us = Vec::from_iter(inputs.iter().map(|input| {
                let (mut sender, receiver) = channel(usize::MAX);
                sender.send_slice(input).unwrap();
                receiver
            }));
            let capacities = (0..ports).map(|port| if port == 0 { capacity } else { usize::MAX });
            let (mut vs, results): (Vec<_>, Vec<_>) = capacities.map(channel).unzip();
            let (ins, outs) = ([(); 2].map(|_| us.remove(0)), [(); 2].map(|_| vs.remove(0)));
            // Of the forms that call `opaque`, only the pure one outlives a frozen worker.
            COUNTDOWN.store(if index == 2 { countdown } else { 0 }, SeqCst);
            let network = builder.build().unwrap().spawn(body(ins, us, outs, vs));
            let sent = Vec::from_iter(results.into_iter().map(Vec::from_iter));
            assert_eq!(sent, expected, "seed {seed}, form {index}, capacity {capacity}");
            assert_eq!(network.join().is_ok(), is_ok, "seed {seed}, form {index}");
            was_frozen |= IS_FROZEN.swap(false, SeqCst) && index == 2;
            batched[index] |= network.stats().processes[0].batched;
        }
    }
    assert!(!batched[3], "seed {seed}");
    println!("seed {seed}: ok {is_ok}, runs {}, frozen {was_frozen}", batched[..3] == [true; 3]);
}

fn main() {
    std::thread::spawn(|| {
        std::thread::sleep(std::time::Duration::from_secs(300));
        std::process::exit(2);
    });
    compare_all();
}
"#;

pub fn program(seeds: Range<u64>) -> String {
    let (mut program, mut calls) = (DRIVER.to_owned(), String::new());
    for seed in seeds {
        let [kahn, rust] =
            Writer { random: seed, texts: Default::default(), inputs: &["u", "w"] }.body();
        let mut bodies = String::new();
        let forms = [("P", "", ""), ("E", "#[exclusive]", ""), ("B", "#[pure]", "opaque();")];
        for (form, attr, call) in forms.into_iter().chain([("S", "", "opaque();")]) {
            let body = kahn.replace("CALL", call);
            program += &format!(
                "kahn! {{ {attr} process {form}{seed}(in u, in w, in us: [int], out v, out z, out vs: [int]) {{\n{body}}} }}\n"
            );
            bodies += &format!("|[u, w], us, [v, z], vs| {form}{seed}(u, w, us, v, z, vs), ");
        }
        let ports = "ins: &mut [VecDeque<i64>], outs: &mut [Vec<i64>]";
        let names = "let ([u, w, us @ ..], [v, z, vs @ ..]) = (ins, outs) else { panic!() };";
        program += &format!("fn f{seed}({ports}) {{\n{names}\n{rust}}}\n");
        calls += &format!("compare({seed}, [{bodies}], f{seed});\n");
    }
    program + &format!("fn compare_all() {{\n{calls}}}\n")
}

struct Writer {
    random: u64,
    texts: [String; 2],
    /// What the loop's body may receive from.
    inputs: &'static [&'static str],
}

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        self.random = self
            .random
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.random >> 33) as usize % bound
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    fn each(&mut self, kahn: &str, rust: &str) {
        for (text, line) in self.texts.iter_mut().zip([kahn, rust]) {
            *text += &format!("{line}\n");
        }
    }

    fn both(&mut self, line: &str) {
        self.each(line, line);
    }

    /// One loop, and then sends that show where it left its variables and its inputs.
    fn body(mut self) -> [String; 2] {
        self.both(
            "let (mut a, mut b, mut x, mut n) = (1i64, 2i64, 3i64, 0); let mut t = [5i64; 4];",
        );
        match self.below(7) {
            0 => self.each("for mut x in u {", "while let Some(mut x) = u.pop_front() {"),
            1 => self.each(
                "for (i, mut x) in u.enumerate() { a ^= i as i64;",
                "while let Some(mut x) = u.pop_front() { a ^= n; n += 1;",
            ),
            2 => self.both("for mut x in 0..1200i64 {"),
            3 => self.both("while n < 1200 { n += 1;"),
            4 | 5 => self.slices(),
            _ => {
                self.each("while (1) {", "loop {");
                self.receive("x", "u");
            }
        }
        self.each("CALL", "");
        (0..4).for_each(|_| self.statement(0));
        if self.below(3) == 0 {
            let value = self.number(1);
            self.sweep(&value);
        }
        self.send("v", "a ^ x");
        self.both("}");
        for input in ["u", "w"] {
            self.send("z", "a + b + t[0]");
            self.receive("a", input);
        }
        self.send("z", "a");
        self.texts
    }

    /// The head of a loop over windows or chunks, whose body leaves their channel alone.
    fn slices(&mut self) {
        let (n, k, slides) = (1 + self.below(6), 1 + self.below(6), self.below(2) == 0);
        let (source, length, step) = match slides {
            true => (format!("windows({n}).step_by({k})"), n, k),
            false => (format!("chunks({n}).overlap({})", k - 1), n + k - 1, n),
        };
        self.each(
            &format!("for (i, s) in u.{source}.enumerate() {{ a ^= i as i64;"),
            &format!(
                "let mut s = vec![];
                 while slices(u, &mut s, {length}, {step}, {slides}) {{ a ^= n; n += 1;"
            ),
        );
        self.both("let mut x = s[0] + s[s.len() - 1];");
        self.inputs = &["w"];
    }

    fn sweep(&mut self, value: &str) {
        self.both("for lane in 0..us.len() {");
        self.receive("b", "us[lane]");
        if self.below(2) == 0 {
            self.send("vs[lane]", value);
        }
        self.both(&format!("a = (a + 999 / ({value} % 2003 - 1001)) % 1009; }}"));
    }

    fn send(&mut self, port: &str, value: &str) {
        self.each(&format!("{port} <- {value};"), &format!("{port}.push({value});"));
    }

    fn receive(&mut self, place: &str, port: &str) {
        let rust =
            format!("{place} = match {port}.pop_front() {{ Some(x) => x, None => return }};");
        self.each(&format!("{place} <- {port};"), &rust);
    }

    fn number(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&["a", "b", "x", "x", "t[(x & 3) as usize]", "7i64"]).to_owned();
        }
        let (left, right) = (self.number(depth - 1), self.number(depth - 1));
        match self.below(5) {
            0 => format!("{left}.wrapping_mul({right}).rem_euclid(1009)"),
            1 => format!("{left}.max({right})"),
            2 => format!("(({left} as f64).abs().sqrt() as i64 + {right})"),
            3 => format!("(if {left} < {right} {{ x }} else {{ b }})"),
            _ => format!("(({left} {} {right}) % 1009)", self.pick(&["+", "-", "^", "*"])),
        }
    }

    fn statement(&mut self, depth: usize) {
        let (value, place) = (self.number(2), self.pick(&["a", "b", "x", "t[0]", "t[3]"]));
        match self.below(if depth < 2 { 9 } else { 7 }) {
            0 | 1 => {
                let port = self.pick(&["v", "z"]);
                self.send(port, &value);
            }
            2 => self.both(&format!("{place} = {value} % 1009;")),
            3 => self.both(&format!("let mut b = {value} % 1009;")),
            4 => {
                let port = self.pick(self.inputs);
                self.receive(place, port);
            }
            5 => {
                let jump = self.pick(&["% 3 == 0 { continue; }", "% 401 == 77 { break; }"]);
                self.both(&format!("if ({value} + x) {jump}"));
            }
            6 => self.both(&format!("{place} = 999 / (({value} + x) % 401 - 99);")),
            _ => {
                self.both(&format!("if {value} % 2 == 0 {{"));
                (0..2).for_each(|_| self.statement(depth + 1));
                self.both("} else {");
                self.statement(depth + 1);
                self.both("}");
            }
        }
    }
}
