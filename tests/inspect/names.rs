//! Names stay text in every format.

use crate::common::*;
use crate::graphviz::draw;
use crate::pictures::at_rest;
use crate::trace::traced;
use kpn_runtime::__private::{Cells, Info, Io, Recv, Step, Wiring};
use kpn_runtime::{Process, Receiver, Runtime, channel, kahn};

const NASTY: &str = "a\"b\\N <i>&lt;</i>\n{größe|名}`#1;%%'\\";
/// A label or a cell is one line.
const SHOWN: &str = "a\"b\\N <i>&lt;</i>\\n{größe|名}`#1;%%'\\";

#[derive(Clone)]
struct Tag<const OPEN: char, const CLOSE: char>;

kahn! {
    process Größe(in 入力: Vec<Tag<'"', '\n'>>) { for _ in 入力 {} }
}

/// A process with names that no identifier could have. It discards its input.
pub fn named(name: &'static str, ports: &'static [&'static str], input: Receiver<i64>) -> Process {
    let (file, module) = ("\"<file>\"\n", module_path!());
    let info = Info {
        name,
        file,
        line: 1,
        drain: false,
        pure: true,
        durable: false,
        marked: true,
        selects: false,
        reconfigures: false,
        ports,
        points: &[1],
        module,
    };
    let mut wiring = Wiring::new(Box::leak(Box::new(info)));
    let port = wiring.cloned_input(input);
    let step = move |cells: &mut Cells, (): &mut (), mut io: Io<'_>| {
        loop {
            match io.input(port).recv() {
                Recv::Token(_) => {}
                Recv::End => return Ok(Step::End),
                Recv::Wait => {
                    (cells.channel, cells.variable) = (port.index(), 1);
                    return Ok(Step::Wait);
                }
            }
        }
    };
    wiring.plain((), step, true)
}

#[test]
fn names_survive_dot_mermaid_and_the_table() {
    let rig = SETUPS[0].build();
    let ((_a, one), (_b, other)) = (channel(1), channel(1));
    let network = rig.spawn([named(NASTY, &[NASTY], one), Größe(other)]);
    let picture = at_rest(&rig, &network, &[]);
    let tag = r#"Vec<Tag<'"', '\n'>>"#;

    let table = network.stats().to_string();
    assert!(table.contains(&format!("\n{SHOWN}#1 ")) && table.contains(tag), "{table}");

    // No label has a character that Mermaid acts on, and decoding gives the names back.
    let mermaid = picture.mermaid();
    let labels = mermaid.split('"').skip(1).step_by(2).map(|label| label.replace("<br>", "\n"));
    let labels = labels.collect::<Vec<_>>().join("\n");
    assert!(!labels.contains(['<', '>', '&', '`', '|', '\\', '%', '{']), "{mermaid}");
    let decode = |piece: &str| match piece.strip_suffix(';').and_then(|it| it.rsplit_once('#')) {
        Some((text, code)) => format!("{text}{}", char::from(code.parse::<u8>().unwrap())),
        None => piece.to_owned(),
    };
    let decoded: String = labels.split_inclusive(';').map(decode).collect();
    assert!(decoded.contains(&format!("{SHOWN}#1\n")) && decoded.contains(tag), "{decoded}");

    let Some(drawing) = draw(&picture) else { return };
    assert_eq!(drawing.shapes[0], format!("{SHOWN}#1|pure, waits to read {SHOWN}"));
    assert_eq!(drawing.shapes[1], "Größe#2|exclusive, waits to read 入力");
    assert!(drawing.arrows.contains(&format!("host -[入力: {tag}|0/1]-> Größe#2")), "{drawing:?}");
}

#[test]
fn names_survive_the_trace() {
    let timeline = traced("names \"é\".json", Runtime::builder().workers(0), |runtime| {
        let process = named(NASTY, &["u"], channel(1).1);
        in_time(NASTY, move || runtime.run(process).unwrap());
    });
    assert_eq!(timeline.threads(), [NASTY]);
    assert_eq!(timeline.of("run")[0]["name"], format!("{NASTY}#1"));
}
