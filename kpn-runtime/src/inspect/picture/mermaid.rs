//! Mermaid's language for flowcharts.

use super::parts::{Arrow, Form, Picture, Vertex};
use super::write::{FRAME, Language, colours, emphasis};

impl Picture {
    /// The picture as a Mermaid flowchart.
    pub fn mermaid(&self) -> String {
        MERMAID.write(self)
    }
}

const MERMAID: Language = Language {
    start: "flowchart TB\n",
    finish: "",
    close_frame: "end",
    line_break: "<br>",
    padding: "",
    escape,
    open_frame,
    shape,
    arrow,
};

/// Mermaid reads a label as Markdown and as HTML, so most punctuation is written as an entity
/// code. A `#` can stay, because it starts a code only if a `;` follows, and those are escaped.
fn escape(line: &str) -> String {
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

fn open_frame(index: usize, label: &str) -> String {
    format!("subgraph f{index}[\"{label}\"]\n  style f{index} fill:none,stroke:{FRAME}")
}

fn shape(index: usize, shape: &Vertex, label: &str) -> String {
    let (outline, inside) = colours(shape);
    let (open, close) = match shape.form {
        Form::Process => ("(", ")"),
        Form::Folded => ("[[", "]]"),
        Form::Outside => ("([", "])"),
    };
    let style = format!("style n{index} fill:{inside},stroke:{outline},color:#000");
    format!("n{index}{open}\"{label}\"{close}\n{style}")
}

fn arrow(index: usize, arrow: &Arrow, label: &str) -> String {
    let link = format!(r#"n{} -->|"{label}"| n{}"#, arrow.from, arrow.to);
    match emphasis(arrow) {
        Some(colour) => format!("{link}\nlinkStyle {index} stroke:{colour},stroke-width:3px"),
        None => link,
    }
}
