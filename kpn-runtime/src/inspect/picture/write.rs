//! Writes a picture. One walk serves both languages, which differ only in their statements.

use super::parts::{Arrow, Form, Picture, Stroke, Vertex};
use super::policy::LINE_WIDTH;
use super::text::one_line;

pub(super) const INK: &str = "#37474f";
const PAPER: &str = "#e3f2fd";
pub(super) const FRAME: &str = "#90a4ae";
const FULL: &str = "#ef8a00";
const DEADLOCKED: &str = "#c62828";
const DEADLOCKED_PAPER: &str = "#ffebee";

/// A drawing language. Its functions get the index of a frame, a shape or an arrow, and a label
/// that has been escaped but has no quotes around it yet. They give one or more lines.
pub(super) struct Language {
    pub(super) start: &'static str,
    pub(super) finish: &'static str,
    pub(super) close_frame: &'static str,
    pub(super) line_break: &'static str,
    /// Goes on both sides of each line of an arrow's label, to keep it clear of the arrow.
    pub(super) padding: &'static str,
    pub(super) escape: fn(&str) -> String,
    pub(super) open_frame: fn(usize, &str) -> String,
    pub(super) shape: fn(usize, &Vertex, &str) -> String,
    pub(super) arrow: fn(usize, &Arrow, &str) -> String,
}

impl Language {
    pub(super) fn write(&self, picture: &Picture) -> String {
        let mut text = self.start.to_owned();
        self.write_contents(&mut text, picture, None, 1);
        for (index, arrow) in picture.arrows.iter().enumerate() {
            let label = self.label(&arrow.lines, self.padding);
            put(&mut text, 1, &(self.arrow)(index, arrow, &label));
        }
        text + self.finish
    }

    /// Writes the shapes and the frames that lie in one frame, or in none.
    fn write_contents(
        &self,
        text: &mut String,
        picture: &Picture,
        within: Option<usize>,
        depth: usize,
    ) {
        for (index, shape) in picture.shapes.iter().enumerate() {
            if shape.within == within {
                put(text, depth, &(self.shape)(index, shape, &self.label(&shape.lines, "")));
            }
        }
        for (index, frame) in picture.frames.iter().enumerate() {
            if frame.within == within {
                let title = self.label(std::slice::from_ref(&frame.title), "");
                put(text, depth, &(self.open_frame)(index, &title));
                self.write_contents(text, picture, Some(index), depth + 1);
                put(text, depth, self.close_frame);
            }
        }
    }

    fn label(&self, lines: &[String], padding: &str) -> String {
        let mut escaped = Vec::new();
        for line in lines {
            let line = (self.escape)(&one_line(line, LINE_WIDTH));
            escaped.push(format!("{padding}{line}{padding}"));
        }
        escaped.join(self.line_break)
    }
}

/// Adds lines to `text`, indented by `depth`.
fn put(text: &mut String, depth: usize, lines: &str) {
    for line in lines.lines() {
        *text += &format!("{}{line}\n", "  ".repeat(depth));
    }
}

/// The colours of a shape's outline and inside.
pub(super) fn colours(shape: &Vertex) -> (&'static str, &'static str) {
    match shape.form {
        _ if shape.is_deadlocked => (DEADLOCKED, DEADLOCKED_PAPER),
        Form::Outside => (FRAME, "#ffffff"),
        Form::Process | Form::Folded => (INK, PAPER),
    }
}

/// The colour of an arrow that should stand out.
pub(super) fn emphasis(arrow: &Arrow) -> Option<&'static str> {
    match arrow.stroke {
        Stroke::Plain => None,
        Stroke::Full => Some(FULL),
        Stroke::Deadlocked => Some(DEADLOCKED),
    }
}
