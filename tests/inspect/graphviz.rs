//! What Graphviz makes of a picture.

use kpn_runtime::inspect::Picture;
use serde_json::Value;
use std::io::{ErrorKind, Write};
use std::panic::Location;
use std::process::{Command, Stdio};

/// The text that `dot` would draw. The lines of a label are joined by `|`.
#[derive(Debug)]
pub struct Drawing {
    /// Each frame's title, and the shapes inside it at any depth.
    pub frames: Vec<(String, Vec<String>)>,
    pub shapes: Vec<String>,
    /// As `from -[label]-> to`, with the first line of each shape. Sorted.
    pub arrows: Vec<String>,
    /// The shapes' first lines, and the arrows, that have the colour of a deadlock. Sorted.
    pub marked: Vec<String>,
    /// The arrows that `dot` draws upwards, or from a shape to itself.
    pub loops: Vec<String>,
}

fn text(object: &Value) -> String {
    let strokes = object["_ldraw_"].as_array().into_iter().flatten();
    strokes.filter_map(|stroke| Some(stroke["text"].as_str()?.trim())).collect::<Vec<_>>().join("|")
}

/// If Graphviz is not installed, this says that the test is skipped and gives `None`. With the
/// environment variable `CI` set, it fails the test instead.
#[track_caller]
pub fn draw(picture: &Picture) -> Option<Drawing> {
    let mut command = Command::new("dot");
    command.arg("-Tjson").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut dot = match command.spawn() {
        Err(error) if error.kind() == ErrorKind::NotFound && std::env::var_os("CI").is_none() => {
            // The test harness would hide the output of `eprintln!`, since the test passes.
            let place = Location::caller();
            let line = format!("skipped the check at {place}: Graphviz's `dot` is not installed\n");
            std::io::stderr().write_all(line.as_bytes()).unwrap();
            return None;
        }
        started => started.expect("Graphviz's `dot` is needed when `CI` is set"),
    };
    dot.stdin.take().unwrap().write_all(picture.dot().as_bytes()).unwrap();
    let output = dot.wait_with_output().unwrap();
    let complaints = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && complaints.is_empty(), "{complaints}\n{}", picture.dot());
    Some(read(&serde_json::from_slice(&output.stdout).unwrap()))
}

fn read(graph: &Value) -> Drawing {
    let list = |value: &Value| value.as_array().cloned().unwrap_or_default();
    let (objects, edges) = (list(&graph["objects"]), list(&graph["edges"]));
    let (frames, shapes) = objects.split_at(graph["_subgraph_cnt"].as_u64().unwrap() as usize);
    let title = |shape: &Value| text(shape).split('|').next().unwrap().to_owned();
    let name = |id: &Value| title(&objects[id.as_u64().unwrap() as usize]);
    let arrow = |edge: &Value| {
        format!("{} -[{}]-> {}", name(&edge["tail"]), text(edge), name(&edge["head"]))
    };
    let is_red = |object: &&Value| object["color"] == "#c62828";
    let height = |id: &Value| -> f64 {
        let position = objects[id.as_u64().unwrap() as usize]["pos"].as_str().unwrap();
        position.split_once(',').unwrap().1.parse().unwrap()
    };
    let mut drawing = Drawing {
        loops: edges
            .iter()
            .filter(|edge| height(&edge["head"]) >= height(&edge["tail"]))
            .map(arrow)
            .collect(),
        frames: frames
            .iter()
            .map(|it| (text(it), list(&it["nodes"]).iter().map(name).collect()))
            .collect(),
        shapes: shapes.iter().map(text).collect(),
        arrows: edges.iter().map(arrow).collect(),
        marked: shapes.iter().filter(is_red).map(title).collect(),
    };
    drawing.marked.extend(edges.iter().filter(is_red).map(arrow));
    drawing.arrows.sort();
    drawing.marked.sort();
    drawing
}
