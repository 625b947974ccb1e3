//! Writes a picture. One walk serves both languages, which differ only in their statements.

use super::{Arrow, Form, Picture, Stroke, Vertex};

const WIDEST_LINE: usize = 60;

const INK: &str = "#37474f";
const PAPER: &str = "#e3f2fd";
const FRAME: &str = "#90a4ae";
const FULL: &str = "#ef8a00";
const DEADLOCKED: &str = "#c62828";
const DEADLOCKED_PAPER: &str = "#ffebee";

/// The labels that these methods get have been escaped, and have no quotes around them yet.
pub(crate) trait Language {
    const START: &'static str;
    const FINISH: &'static str;
    const CLOSE_FRAME: &'static str;
    const LINE_BREAK: &'static str;
    /// Goes on both sides of each line of an arrow's label, to keep it clear of the arrow.
    const PADDING: &'static str;
    fn escape(&self, line: &str) -> String;
    fn open_frame(&self, index: usize, label: &str) -> Vec<String>;
    fn shape(&self, index: usize, shape: &Vertex, label: &str) -> Vec<String>;
    fn arrow(&self, index: usize, arrow: &Arrow, label: &str) -> Vec<String>;
}

pub(crate) fn write<L: Language>(picture: &Picture, language: &L) -> String {
    let mut writer = PictureWriter { picture, language, text: L::START.to_owned() };
    writer.contents(None, 1);
    for (index, arrow) in picture.arrows.iter().enumerate() {
        writer.put(1, language.arrow(index, arrow, &writer.label(&arrow.lines, L::PADDING)));
    }
    writer.text + L::FINISH
}

struct PictureWriter<'a, L> {
    picture: &'a Picture,
    language: &'a L,
    text: String,
}

impl<L: Language> PictureWriter<'_, L> {
    fn contents(&mut self, within: Option<usize>, depth: usize) {
        let PictureWriter { picture, language, .. } = *self;
        for (index, shape) in picture.shapes.iter().enumerate() {
            if shape.within == within {
                self.put(depth, language.shape(index, shape, &self.label(&shape.lines, "")));
            }
        }
        for (index, frame) in picture.frames.iter().enumerate() {
            if frame.within == within {
                let title = self.label(std::slice::from_ref(&frame.title), "");
                self.put(depth, language.open_frame(index, &title));
                self.contents(Some(index), depth + 1);
                self.put(depth, vec![L::CLOSE_FRAME.to_owned()]);
            }
        }
    }

    fn label(&self, lines: &[String], padding: &str) -> String {
        let lines = lines.iter().map(|line| self.language.escape(&one_line(line, WIDEST_LINE)));
        lines
            .map(|line| format!("{padding}{line}{padding}"))
            .collect::<Vec<_>>()
            .join(L::LINE_BREAK)
    }

    fn put(&mut self, depth: usize, statements: Vec<String>) {
        for statement in statements {
            self.text += &format!("{}{statement}\n", "  ".repeat(depth));
        }
    }
}

/// The colours of a shape's outline and inside.
fn colours(shape: &Vertex) -> (&'static str, &'static str) {
    match shape.form {
        _ if shape.is_deadlocked => (DEADLOCKED, DEADLOCKED_PAPER),
        Form::Outside => (FRAME, "#ffffff"),
        Form::Process | Form::Folded => (INK, PAPER),
    }
}

fn emphasis(arrow: &Arrow) -> Option<&'static str> {
    match arrow.stroke {
        Stroke::Plain => None,
        Stroke::Full => Some(FULL),
        Stroke::Deadlocked => Some(DEADLOCKED),
    }
}

pub(crate) struct Dot;

impl Language for Dot {
    const START: &'static str = "digraph network {
  graph [fontname=Helvetica, fontsize=11, labeljust=l, ranksep=0.3, nodesep=0.35];
  node [fontname=Helvetica, fontsize=11];
  edge [fontname=Helvetica, fontsize=9, arrowsize=0.7];
";
    const FINISH: &'static str = "}\n";
    const CLOSE_FRAME: &'static str = "}";
    const LINE_BREAK: &'static str = "\\n";
    const PADDING: &'static str = " ";

    fn escape(&self, line: &str) -> String {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    }

    fn open_frame(&self, index: usize, label: &str) -> Vec<String> {
        vec![
            format!("subgraph cluster_{index} {{"),
            format!(r#"  graph [label="{label}", style=rounded, color="{FRAME}"];"#),
        ]
    }

    fn shape(&self, index: usize, shape: &Vertex, label: &str) -> Vec<String> {
        let (outline, inside) = colours(shape);
        let form = match shape.form {
            Form::Process => r#"shape=box, style="rounded,filled""#,
            Form::Folded => r#"shape=box3d, style=filled, margin="0.2,0.12""#,
            Form::Outside => r#"shape=ellipse, style="dashed,filled""#,
        };
        vec![format!(
            r#"n{index} [label="{label}", {form}, color="{outline}", fillcolor="{inside}"];"#
        )]
    }

    fn arrow(&self, _: usize, arrow: &Arrow, label: &str) -> Vec<String> {
        let (colour, width) = emphasis(arrow).map_or((INK, 1), |colour| (colour, 2));
        let Arrow { from, to, .. } = arrow;
        // Left to itself, `dot` may pick any arrow of a cycle as the one to draw upwards.
        let layout = if arrow.is_feedback { ", constraint=false" } else { "" };
        vec![format!(
            r#"n{from} -> n{to} [label="{label}", color="{colour}", penwidth={width}{layout}];"#
        )]
    }
}

pub(crate) struct Mermaid;

impl Language for Mermaid {
    const START: &'static str = "flowchart TB\n";
    const FINISH: &'static str = "";
    const CLOSE_FRAME: &'static str = "end";
    const LINE_BREAK: &'static str = "<br>";
    const PADDING: &'static str = "";

    /// Mermaid reads a label as Markdown and as HTML, so most punctuation is written as an entity
    /// code. A `#` can stay, because it starts a code only if a `;` follows, and those are escaped.
    fn escape(&self, line: &str) -> String {
        let mut text = String::new();
        for (at, letter) in line.char_indices() {
            let is_plain = "#,/".contains(letter) || line[at..].starts_with(": ");
            if letter.is_ascii_punctuation() && !is_plain {
                text += &format!("#{};", u32::from(letter));
            } else {
                text.push(letter);
            }
        }
        text
    }

    fn open_frame(&self, index: usize, label: &str) -> Vec<String> {
        vec![
            format!(r#"subgraph f{index}["{label}"]"#),
            format!("  style f{index} fill:none,stroke:{FRAME}"),
        ]
    }

    fn shape(&self, index: usize, shape: &Vertex, label: &str) -> Vec<String> {
        let (outline, inside) = colours(shape);
        let (open, close) = match shape.form {
            Form::Process => ("(", ")"),
            Form::Folded => ("[[", "]]"),
            Form::Outside => ("([", "])"),
        };
        vec![
            format!(r#"n{index}{open}"{label}"{close}"#),
            format!("style n{index} fill:{inside},stroke:{outline},color:#000"),
        ]
    }

    fn arrow(&self, index: usize, arrow: &Arrow, label: &str) -> Vec<String> {
        let mode = |colour| format!("linkStyle {index} stroke:{colour},stroke-width:3px");
        let link = format!(r#"n{} -->|"{label}"| n{}"#, arrow.from, arrow.to);
        [link].into_iter().chain(emphasis(arrow).map(mode)).collect()
    }
}

/// Fits text on one line, of at most `most` characters.
pub(crate) fn one_line(text: &str, most: usize) -> String {
    let mut line = String::new();
    for letter in text.chars() {
        if letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}') {
            line.extend(letter.escape_default());
        } else {
            line.push(letter);
        }
    }
    if line.chars().count() > most {
        line.chars().take(most - 1).chain(['…']).collect()
    } else {
        line
    }
}
