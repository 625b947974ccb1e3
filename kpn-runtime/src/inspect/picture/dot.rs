//! Graphviz's language.

use super::parts::{Arrow, Form, Picture, Vertex};
use super::write::{FRAME, INK, Language, colours, emphasis};

impl Picture {
    /// The picture in Graphviz's language, for `dot -Tsvg`.
    pub fn dot(&self) -> String {
        DOT.write(self)
    }
}

const DOT: Language = Language {
    start: "digraph network {
  graph [fontname=Helvetica, fontsize=11, labeljust=l, ranksep=0.3, nodesep=0.35];
  node [fontname=Helvetica, fontsize=11];
  edge [fontname=Helvetica, fontsize=9, arrowsize=0.7];
",
    finish: "}\n",
    close_frame: "}",
    line_break: "\\n",
    padding: " ",
    escape,
    open_frame,
    shape,
    arrow,
};

/// Graphviz reads backslashes and HTML's entities even inside quotes.
fn escape(line: &str) -> String {
    line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

fn open_frame(index: usize, label: &str) -> String {
    let style = format!(r#"graph [label="{label}", style=rounded, color="{FRAME}"];"#);
    format!("subgraph cluster_{index} {{\n  {style}")
}

fn shape(index: usize, shape: &Vertex, label: &str) -> String {
    let (outline, inside) = colours(shape);
    let form = match shape.form {
        Form::Process => r#"shape=box, style="rounded,filled""#,
        Form::Folded => r#"shape=box3d, style=filled, margin="0.2,0.12""#,
        Form::Outside => r#"shape=ellipse, style="dashed,filled""#,
    };
    format!(r#"n{index} [label="{label}", {form}, color="{outline}", fillcolor="{inside}"];"#)
}

fn arrow(_: usize, arrow: &Arrow, label: &str) -> String {
    let (colour, width) = emphasis(arrow).map_or((INK, 1), |colour| (colour, 2));
    let Arrow { from, to, .. } = arrow;
    // Left to itself, `dot` may pick any arrow of a cycle as the one to draw upwards.
    let layout = if arrow.is_feedback { ", constraint=false" } else { "" };
    format!(r#"n{from} -> n{to} [label="{label}", color="{colour}", penwidth={width}{layout}];"#)
}
