//! Writes random arithmetic loops, which have runs, and the same loops as plain functions.

use std::ops::Range;

/// Runs each loop as a function, and as processes with and without runs, also under chaos. All must
/// send the same tokens, up to the same panic if there is one.
const DRIVER: &str = r#"
#![allow(warnings)]
use kpn_runtime::{Process, Receiver, Runtime, Sender, channel, kahn};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};

fn opaque() {}

type Body = fn([Receiver<i64>; 2], [Sender<i64>; 2]) -> Process;
type Function = fn(&mut VecDeque<i64>, &mut VecDeque<i64>, &mut Vec<i64>, &mut Vec<i64>);

fn compare(seed: u64, bodies: [Body; 4], function: Function) {
    let inputs = [3, 7].map(|k| Vec::from_iter((0..1500).map(|i| (i * i * k + i) % 1009)));
    let ([mut u, mut w], mut expected) = (inputs.clone().map(VecDeque::from), [vec![], vec![]]);
    let [v, z] = &mut expected;
    let is_ok = catch_unwind(AssertUnwindSafe(|| function(&mut u, &mut w, v, z))).is_ok();
    let mut batched = [false; 4];
    for (index, body) in bodies.into_iter().enumerate() {
        let builder = || Runtime::builder().final_stats(true);
        let builders = [builder().workers(0), builder().workers(2), builder().workers(2).chaos(seed)];
        for (builder, capacity) in builders.into_iter().zip([usize::MAX, 40, 9]) {
            let ins = inputs.each_ref().map(|input| {
                let (mut sender, receiver) = channel(usize::MAX);
                sender.send_slice(input).unwrap();
                receiver
            });
            let [(v, first), (z, second)] = [capacity, usize::MAX].map(channel);
            let network = builder.build().unwrap().spawn(body(ins, [v, z]));
            let sent = [first, second].map(Vec::from_iter);
            assert_eq!(sent, expected, "seed {seed}, form {index}, capacity {capacity}");
            assert_eq!(network.join().is_ok(), is_ok, "seed {seed}, form {index}");
            batched[index] |= network.stats().processes[0].batched;
        }
    }
    assert!(!batched[3], "seed {seed}");
    println!("seed {seed}: ok {is_ok}, runs {}", batched[..3] == [true; 3]);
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
        let [kahn, rust] = Writer { random: seed, texts: Default::default() }.body();
        let mut bodies = String::new();
        let forms = [("P", "", ""), ("E", "#[exclusive]", ""), ("B", "#[batched]", "opaque();")];
        for (form, attr, call) in forms.into_iter().chain([("S", "", "opaque();")]) {
            let body = kahn.replace("CALL", call);
            program += &format!(
                "kahn! {{ {attr} process {form}{seed}(in u, in w, out v, out z) {{\n{body}}} }}\n"
            );
            bodies += &format!("|[u, w], [v, z]| {form}{seed}(u, w, v, z), ");
        }
        let ports =
            "u: &mut VecDeque<i64>, w: &mut VecDeque<i64>, v: &mut Vec<i64>, z: &mut Vec<i64>";
        program += &format!("fn f{seed}({ports}) {{\n{rust}}}\n");
        calls += &format!("compare({seed}, [{bodies}], f{seed});\n");
    }
    program + &format!("fn compare_all() {{\n{calls}}}\n")
}

struct Writer {
    random: u64,
    texts: [String; 2],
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
        match self.below(5) {
            0 => self.each("for mut x in u {", "while let Some(mut x) = u.pop_front() {"),
            1 => self.each(
                "for (i, mut x) in u.enumerate() { a ^= i as i64;",
                "while let Some(mut x) = u.pop_front() { a ^= n; n += 1;",
            ),
            2 => self.both("for mut x in 0..1200i64 {"),
            3 => self.both("while n < 1200 { n += 1;"),
            _ => {
                self.each("while (1) {", "loop {");
                self.receive("x", "u");
            }
        }
        self.each("CALL", "");
        (0..4).for_each(|_| self.statement(0));
        self.send("v", "a ^ x");
        self.both("}");
        for input in ["u", "w"] {
            self.send("z", "a + b + t[0]");
            self.receive("a", input);
        }
        self.send("z", "a");
        self.texts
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
                let port = self.pick(&["u", "w"]);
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
