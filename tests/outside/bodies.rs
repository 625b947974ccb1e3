//! Writes random bodies twice over: for `kahn!`, and as plain functions over vectors.

use std::ops::Range;

/// Runs each body as a function, and as a pure and an exclusive process. The processes run once as
/// usual, and once with a suspension, and a clone of a pure state, at every channel statement.
const DRIVER: &str = r#"
#![allow(warnings)]
use kpn_runtime::{Process, Receiver, Sender, channel, kahn};
use std::collections::VecDeque;

fn mix(a: i64, b: i64) -> i64 { (a * 31 + b + 7) % 1009 }
fn digest(text: &str) -> i64 { text.bytes().fold(0, |sum, byte| mix(sum, byte.into())) }
fn consume(text: String) -> i64 { digest(&text) }
fn slide(u: &mut VecDeque<i64>, window: &mut Vec<i64>, n: usize) -> bool {
    if !window.is_empty() { window.remove(0); }
    window.extend(u.drain(..u.len().min(n - window.len())));
    window.len() == n
}
fn chunk(u: &mut VecDeque<i64>, window: &mut Vec<i64>, n: usize) -> bool {
    *window = u.drain(..u.len().min(n)).collect();
    !window.is_empty()
}

type Body = fn(Receiver<i64>, Sender<i64>) -> Process;

fn compare(seed: u64, bodies: [Body; 2], function: fn(&mut VecDeque<i64>, &mut Vec<i64>)) {
    for length in [0, 1, 2, 5, 11, 40, 41, 300] {
        let input = (0..length).map(|i| mix(i * i, length));
        let mut expected = Vec::new();
        function(&mut input.clone().collect(), &mut expected);
        let direct = kpn_runtime::Runtime::builder().workers(0).build().unwrap();
        let runtimes = [kpn_runtime::__private::cloning_runtime(), direct];
        for (runtime, body) in runtimes.iter().flat_map(|it| bodies.map(|body| (it, body))) {
            let ((mut tokens, u), (v, results)) = (channel(usize::MAX), channel(3));
            tokens.send_all(input.clone()).unwrap();
            drop(tokens);
            let network = runtime.spawn(body(u, v));
            let sent: Vec<i64> = results.into_iter().take(expected.len() + 1).collect();
            assert_eq!(sent, expected, "seed {seed}, {length} tokens");
            network.join().unwrap();
        }
    }
    println!("seed {seed} agrees");
}
"#;

/// Runs a durable body too, which is saved and resumed whenever it waits for the host.
const DURABLE_DRIVER: &str = r#"
kahn! {
    // `k` is not saved, so it is right only if the parent is run again from the right state.
    #[durable]
    process Rest(#[rebuilt] k: i64, in u, out v) { v <- k; for x in u { v <- mix(x, k); } }
}
fn finish(k: i64, u: &mut VecDeque<i64>, v: &mut Vec<i64>) {
    v.push(k);
    v.extend(u.drain(..).map(|x| mix(x, k)));
}

fn resume_often(seed: u64, body: Body, function: fn(&mut VecDeque<i64>, &mut Vec<i64>)) {
    let input: Vec<i64> = (0..40).map(|i| mix(i * i, 40)).collect();
    let (mut expected, mut sent, mut snapshot) = (Vec::new(), Vec::new(), None);
    function(&mut input.iter().copied().collect(), &mut expected);
    let runtime = kpn_runtime::Runtime::builder().workers(0).build().unwrap();
    loop {
        let ((mut tokens, u), (v, mut results)) = (channel(1), channel(1));
        let network = match &snapshot {
            Some(snapshot) => runtime.resume(snapshot, body(u, v)).unwrap(),
            None => runtime.spawn(body(u, v)),
        };
        let _open = input.get(tokens.position() as usize).map(|x| (tokens.try_send(*x), tokens));
        match results.try_recv() {
            Ok(token) => sent.push(token),
            Err(kpn_runtime::TryRecvError::Empty) => {}
            Err(_) => break network.join().unwrap(),
        }
        snapshot = Some(network.snapshot().unwrap());
        network.cancel();
    }
    assert_eq!(sent, expected, "seed {seed}, resumed");
}
"#;

/// From this seed on, bodies take turns to be `#[batched]` or mostly arithmetic, so that their loops
/// have runs. Every second durable one has `reconfigure` at its end, and at random places.
const FIRST_VARIED: u64 = 100;

pub fn program(seeds: Range<u64>, is_durable: bool) -> String {
    let (mut program, mut calls) = (DRIVER.to_owned(), String::new());
    if is_durable {
        program += DURABLE_DRIVER;
    }
    for seed in seeds {
        let is_varied = seed >= FIRST_VARIED;
        let reconfigures = is_durable && is_varied && seed % 2 == 0;
        let batched = if is_varied && seed % 3 == 1 { "#[batched]" } else { "" };
        let is_arithmetic = is_varied && seed % 3 == 2;
        let mut writer = Writer { random: seed, reconfigures, is_arithmetic, ..Writer::default() };
        writer.both("let mut fuel = 60; let mut a = 1; let mut s = String::from(\"s\");");
        writer.declare("a", true);
        writer.declare("s", true);
        (0..6).for_each(|_| writer.statement());
        if reconfigures {
            writer.reconfigure();
        }
        let [kahn, rust] = writer.texts;
        if is_durable {
            program += "kahn! { #[durable]";
            calls += &format!("resume_often({seed}, P{seed}, f{seed});\n");
        } else {
            program += "kahn! { #[pure]";
        }
        program += &format!(
            " {batched} process P{seed}(in u, out v) {{\n{kahn}}}\n\
             #[exclusive] {batched} process E{seed}(in u, out v) {{\n{kahn}}} }}\n\
             fn f{seed}(u: &mut VecDeque<i64>, v: &mut Vec<i64>) {{\n{rust}}}\n"
        );
        calls += &format!("compare({seed}, [P{seed}, E{seed}], f{seed});\n");
    }
    program + &format!("fn main() {{\n{calls}}}\n")
}

/// Few names, so that they often hide each other. Those from `s` on are strings.
const NUMBERS: [&str; 3] = ["a", "b", "c"];
const STRINGS: [&str; 2] = ["s", "t"];

#[derive(Clone, Copy)]
struct Variable {
    name: &'static str,
    is_mutable: bool,
    has_value: bool,
    /// The number of loops around its declaration.
    loops: usize,
}

#[derive(Clone, Copy)]
struct Target {
    label: usize,
    is_loop: bool,
    has_value: bool,
}

#[derive(Default)]
struct Writer {
    random: u64,
    reconfigures: bool,
    is_arithmetic: bool,
    texts: [String; 2],
    variables: Vec<Variable>,
    /// What a jump from here may name.
    targets: Vec<Target>,
    loops: usize,
    depth: usize,
    labels: usize,
}

impl Writer {
    fn below(&mut self, bound: usize) -> usize {
        self.random = self
            .random
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.random >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| choices[self.below(choices.len())])
    }

    fn each(&mut self, kahn: &str, rust: &str) {
        for (text, line) in self.texts.iter_mut().zip([kahn, rust]) {
            *text += &format!("{}{line}\n", "    ".repeat(self.depth + 1));
        }
    }

    fn both(&mut self, line: &str) {
        self.each(line, line);
    }

    fn declare(&mut self, name: &'static str, is_mutable: bool) {
        self.variables.push(Variable { name, is_mutable, has_value: true, loops: self.loops });
    }

    /// One of `names` that has a value and passes `test`.
    fn variable(&mut self, names: &[&str], test: impl Fn(Variable) -> bool) -> Option<usize> {
        let innermost =
            names.iter().filter_map(|name| self.variables.iter().rposition(|it| it.name == *name));
        let usable =
            innermost.filter(|at| self.variables[*at].has_value && test(self.variables[*at]));
        self.pick(&usable.collect::<Vec<_>>())
    }

    fn atom(&mut self) -> String {
        let found = self.variable(&["a", "b", "c", "s", "t", "w"], |_| true);
        match found.map(|at| self.variables[at].name) {
            None => self.below(100).to_string(),
            Some("w") => "mix(w[0], w[w.len() - 1])".to_owned(),
            Some(name) if self.below(5) == 0 => format!("consume(format!(\"{{{name}}}\"))"),
            Some(name @ ("s" | "t")) => format!("digest(&{name})"),
            Some(name) => name.to_owned(),
        }
    }

    fn number(&mut self) -> String {
        if self.is_arithmetic && self.below(10) > 0 {
            let [x, y] = [(); 2].map(|()| {
                let found = self.variable(&NUMBERS, |_| true);
                found.map_or("5", |at| self.variables[at].name)
            });
            return format!("((31 * {x} + {y} + 7) as i64 % 1009)");
        }
        format!("mix({}, {})", self.atom(), self.atom())
    }

    fn value_for(&mut self, name: &str) -> String {
        self.number() + if STRINGS.contains(&name) { ".to_string()" } else { "" }
    }

    fn test(&mut self) -> String {
        format!("{} % {} == 0", self.number(), 2 + self.below(2))
    }

    fn send(&mut self, value: &str) {
        self.each(&format!("v <- {value};"), &format!("v.push({value});"));
    }

    /// The inside of a block, which starts with `bound` in scope and ends with `end`.
    fn scope(&mut self, bound: Option<&'static str>, end: impl FnOnce(&mut Self)) {
        let scope = self.variables.len();
        self.depth += 1;
        bound.into_iter().for_each(|name| self.declare(name, false));
        (0..self.below(4)).for_each(|_| self.statement());
        end(self);
        self.depth -= 1;
        self.variables.truncate(scope);
    }

    fn block(&mut self, bound: Option<&'static str>) {
        self.scope(bound, |this| {
            if this.below(4) == 0 {
                let jump = this.jump();
                this.both(&jump);
            } else if this.reconfigures && this.below(8) == 0 {
                this.reconfigure();
            }
        });
    }

    fn reconfigure(&mut self) {
        let k = self.number();
        self.each(
            &format!("reconfigure {{ Rest({k}, u, v); }}"),
            &format!("return finish({k}, u, v);"),
        );
    }

    fn value_block(&mut self) {
        self.scope(None, |this| {
            let value = this.number();
            this.both(&value);
        });
    }

    fn jump(&mut self) -> String {
        let Some(Target { label, is_loop, has_value }) = self.pick(&self.targets.clone()) else {
            return format!("if {} % 9 == 0 {{ return; }}", self.number());
        };
        let is_innermost = is_loop && self.targets.last().is_some_and(|it| it.label == label);
        let label = if is_innermost { String::new() } else { format!("'l{label}") };
        match has_value {
            _ if is_loop && self.below(2) == 0 => format!("continue {label};"),
            true => format!("break {label} {};", self.number()),
            false => format!("break {label};"),
        }
    }

    fn breakable(&mut self, is_loop: bool, has_value: bool, write: impl FnOnce(&mut Self, usize)) {
        self.labels += 1;
        self.targets.push(Target { label: self.labels, is_loop, has_value });
        self.loops += usize::from(is_loop);
        write(self, self.labels);
        self.loops -= usize::from(is_loop);
        self.targets.pop();
    }

    fn statement(&mut self) {
        if self.reconfigures && self.depth < 3 && self.below(6) == 0 {
            let test = format!("if {} % 7 == 0 {{", self.number());
            self.both(&test);
            self.scope(None, Self::reconfigure);
            self.both("}");
        }
        let (number, any) = (NUMBERS[self.below(3)], ["a", "b", "c", "s", "t"][self.below(5)]);
        match self.below(if self.depth < 3 { 20 } else { 9 }) {
            0 | 1 => {
                let value = self.number();
                self.send(&value);
            }
            2 => {
                let (value, mutable) = (self.value_for(any), ["", "mut "][self.below(2)]);
                self.both(&format!("let {mutable}{any} = {value};"));
                self.declare(any, !mutable.is_empty());
            }
            3 | 4 => {
                let Some(at) = self.variable(&[any], |it| it.is_mutable) else { return };
                let value = self.value_for(any);
                self.both(&format!("{} = {value};", self.variables[at].name));
            }
            5 if self.variable(&[number], |it| it.is_mutable).is_some() => {
                self.each(
                    &format!("{number} <- u;"),
                    &format!("{number} = match u.pop_front() {{ Some(x) => x, None => return }};"),
                );
            }
            5 | 6 => {
                self.each(
                    &format!("let {number} <- u else {{"),
                    &format!("let Some({number}) = u.pop_front() else {{"),
                );
                self.scope(None, |this| {
                    let jump = this.jump();
                    this.both(&format!("{jump} return;"));
                });
                self.both("};");
                self.declare(number, false);
            }
            7 | 8 => self.consume(),
            9..=11 => self.branch(number),
            12..=15 => self.repetition(number),
            16 => self.deferred(any),
            _ => self.valued(number),
        }
    }

    /// Moves a string away: for good, or until it is assigned again.
    fn consume(&mut self) {
        let loops = self.loops;
        let Some(at) = self.variable(&STRINGS, |it| it.is_mutable || it.loops == loops) else {
            return;
        };
        let Variable { name, is_mutable, .. } = self.variables[at];
        self.send(&format!("consume({name})"));
        self.variables[at].has_value = false;
        if is_mutable {
            self.without_jumps(|this| {
                this.both("{");
                this.block(None);
                this.both("}");
            });
            let value = self.value_for(name);
            self.both(&format!("{name} = {value};"));
            self.variables[at].has_value = true;
        }
    }

    fn without_jumps(&mut self, write: impl FnOnce(&mut Self)) {
        let targets = std::mem::take(&mut self.targets);
        write(self);
        self.targets = targets;
    }

    fn branch(&mut self, name: &'static str) {
        let (test, number) = (self.test(), self.number());
        match (self.below(4), self.variable(&STRINGS, |_| true)) {
            (0, _) => {
                self.both(&format!("match {number} {{ {name} if {name} % 3 == 0 => {{"));
                self.block(Some(name));
                self.both("} 0..500 => {");
                self.block(None);
                self.both("} _ => {} }");
                return;
            }
            (1, Some(at)) => {
                let text = self.variables[at].name;
                self.both(&format!(
                    "let borrow = {text}.as_str(); if let Some(rest) = borrow.get(2..) {{"
                ));
                self.send(&format!("mix(digest(rest), digest(&{text}))"));
            }
            _ => self.both(&format!("if {test} {{")),
        }
        self.block(None);
        if self.below(2) == 0 {
            self.both("} else {");
            self.block(None);
        }
        self.both("}");
    }

    fn repetition(&mut self, name: &'static str) {
        let (number, test, n) = (self.number(), self.test(), 1 + self.below(3));
        self.breakable(true, false, |this, label| {
            let bound = match this.below(6) {
                0 | 1 => {
                    this.both(&format!("{{ 'l{label}: for {name} in 0..{number} % 4 {{"));
                    Some(name)
                }
                2 => {
                    this.both(&format!("{{ 'l{label}: while {{ fuel -= 1; fuel > 0 }} && !({test}) {{"));
                    None
                }
                3 | 4 => {
                    this.each(&format!("{{ 'l{label}: for {name} in u {{"), &format!("{{ 'l{label}: while let Some({name}) = u.pop_front() {{"));
                    Some(name)
                }
                _ => {
                    let (method, function) = [("windows", "slide"), ("chunks", "chunk")][this.below(2)];
                    this.each(&format!("{{ 'l{label}: for w in u.{method}({n}) {{"), &format!("{{ let mut w = Vec::new(); 'l{label}: while {function}(u, &mut w, {n}) {{"));
                    Some("w")
                }
            };
            this.block(bound);
            this.both("} }");
        });
    }

    /// A variable that gets its value after its declaration.
    fn deferred(&mut self, name: &'static str) {
        self.both(&format!("let {name};"));
        self.declare(name, false);
        let at = self.variables.len() - 1;
        self.variables[at].has_value = false;
        let test = self.test();
        for opening in [format!("if {test} {{ {{"), "} else { {".to_owned()] {
            self.both(&opening);
            self.block(None);
            let value = self.value_for(name);
            self.both(&format!("}} {name} = {value};"));
        }
        self.both("}");
        self.variables[at].has_value = true;
    }

    /// A `let` or an assignment whose right side holds statements.
    fn valued(&mut self, name: &'static str) {
        let assigns = self.below(2) == 0 && self.variable(&[name], |it| it.is_mutable).is_some();
        let left = if assigns { format!("{name} =") } else { format!("let {name} =") };
        match self.below(3) {
            0 => {
                let test = self.test();
                self.both(&format!("{left} if {test} {{"));
                self.value_block();
                self.both("} else {");
                self.value_block();
            }
            1 => self.breakable(false, true, |this, label| {
                this.both(&format!("{left} 'l{label}: {{"));
                this.value_block();
            }),
            _ => self.breakable(true, true, |this, label| {
                let value = this.number();
                this.both(&format!(
                    "{left} 'l{label}: loop {{ fuel -= 3; if fuel < 0 {{ break {value}; }}"
                ));
                this.block(None);
            }),
        }
        self.both("};");
        if !assigns {
            self.declare(name, false);
        }
    }
}
