//! What a picture shows.

use crate::common::*;
use crate::graphviz::draw;
use kpn_runtime::inspect::Picture;
use kpn_runtime::{ErrorKind, Network, Runtime, channel, kahn};

kahn! {
    process Inner(in u: String, out v: String) {
        reconfigure { channel middle[2]; Forward(u, middle); Forward(middle, v); }
    }
    process Outer(in u: String, out v: String) {
        reconfigure { channel first[4]; Forward(u, first); Inner(first, v); }
    }
    process Jammed(in u, out v) {
        reconfigure { Stuck(); Forward(u, v); }
    }
}

/// The picture once no process runs, and it has all these words.
pub fn at_rest(rig: &Rig, network: &Network, words: &[&str]) -> Picture {
    let mut picture = network.picture();
    rig.until(network, || {
        let before = std::mem::replace(&mut picture, network.picture()).dot();
        before == picture.dot()
            && !before.contains("runs")
            && words.iter().all(|word| before.contains(word))
    });
    picture
}

#[test]
fn processes_are_nested_and_channels_have_names_types_and_fill() {
    on(Setup::is_typical, |rig| {
        let (mut tx, outer, _rx) = between(1, Outer);
        let network = rig.spawn(outer);
        tx.send_all(["a", "b", "c"].map(String::from)).unwrap();
        let picture = at_rest(rig, &network, &["1/2", "full"]);
        let Some(drawing) = draw(&picture) else { return };
        let frames = format!("{:?}", drawing.frames);
        assert_eq!(
            frames,
            r#"[("Outer#1", ["Forward#2", "Forward#4", "Forward#5"]), ("Inner#3", ["Forward#4", "Forward#5"])]"#
        );
        assert_eq!(
            drawing.arrows,
            [
                "Forward#2 -[first: String|0/4]-> Forward#4",
                "Forward#4 -[middle: String|1/2]-> Forward#5",
                "Forward#5 -[v: String|2 tokens, full|capacity at least 1]-> host",
                "host -[u: String|0/1]-> Forward#2",
            ]
        );
        assert!(drawing.shapes.contains(&"Forward#5|pure, waits to send on v".to_owned()));
        assert!(drawing.shapes.contains(&"Forward#2|pure, waits to read u".to_owned()));
        assert!(drawing.marked.is_empty());
    });
}

#[test]
fn mermaid_shows_the_same_network() {
    let rig = SETUPS[0].build();
    let (_tx, outer, _rx) = between(1, Outer);
    let mermaid = at_rest(&rig, &rig.spawn(outer), &["Forward#5"]).mermaid();
    let lines: Vec<_> = mermaid.lines().filter(|line| !line.contains("style ")).collect();
    let expected = r#"flowchart TB
  n3(["host"])
  n4(["host"])
  subgraph f0["Outer#1"]
    n0("Forward#2<br>pure, waits to read u")
    subgraph f1["Inner#3"]
      n1("Forward#4<br>pure, waits to read u")
      n2("Forward#5<br>pure, waits to read u")
    end
  end
  n0 -->|"first: String<br>0/4"| n1
  n1 -->|"middle: String<br>0/2"| n2
  n2 -->|"v: String<br>0/1"| n4
  n3 -->|"u: String<br>0/1"| n0"#;
    assert_eq!(lines.join("\n"), expected);
}

#[test]
fn a_deadlock_marks_its_cycle_and_nothing_else() {
    on(Setup::is_typical, |rig| {
        let (_tx, jammed, _rx) = between(1, Jammed);
        let error = assert_fails(rig.run(jammed), ErrorKind::Deadlock, &[]);
        let picture = error.picture().unwrap();
        assert_eq!(picture.mermaid().matches("stroke:#c62828").count(), 4);
        let Some(drawing) = draw(&picture) else { return };
        assert_eq!(
            drawing.marked,
            [
                "Forward#4",
                "Forward#4 -[hens: i64|0/1]-> Forward#5",
                "Forward#5",
                "Forward#5 -[eggs: i64|0/1]-> Forward#4"
            ]
        );
        assert!(drawing.shapes.iter().any(|shape| shape.starts_with("Forward#3")));
    });
}

#[test]
fn a_deadlock_across_networks_shows_both() {
    let rig = SETUPS[3].build();
    let ((a, b), (c, d)) = (channel::<u8>(1), channel(1));
    let (one, _other) = (rig.spawn(Forward(b, c)), rig.spawn(Forward(d, a)));
    let error = assert_fails(in_time("join", move || one.join()), ErrorKind::Deadlock, &[]);
    let Some(drawing) = draw(&error.picture().unwrap()) else { return };
    assert_eq!((drawing.shapes.len(), drawing.marked.len()), (2, 4), "{drawing:?}");
}

#[test]
fn other_errors_have_no_picture() {
    let network = Runtime::new().spawn(Chatter());
    network.cancel();
    assert!(network.join().unwrap_err().picture().is_none());
}

#[test]
fn ends_outside_the_network_say_where_they_are() {
    on(Setup::is_typical, |rig| {
        let ((a, b), (c, d), (e, f)) = (channel(1), channel(usize::MAX), channel(1));
        let (stage, _rx) = (LeftFirst(b, d, e), f);
        let (_source, input) = channel(1);
        let _other = rig.spawn(Forward(input, a));
        let network = rig.spawn([stage, Count(5, c)]);
        let Some(drawing) = draw(&at_rest(rig, &network, &["5/∞", "ended"])) else { return };
        assert_eq!(
            drawing.arrows,
            [
                "LeftFirst#1 -[v: i64|0/1]-> host",
                "another network -[a: i64|0/1]-> LeftFirst#1",
                "ended -[b: i64|5/∞]-> LeftFirst#1"
            ]
        );
    });
}

#[test]
fn a_finished_network_gives_an_empty_picture() {
    let network = Runtime::new().spawn(Count(3, unread()));
    network.join().unwrap();
    assert!(draw(&network.picture()).is_none_or(|drawing| drawing.shapes.is_empty()));
}

#[test]
fn looking_at_a_busy_network_leaves_its_stream_alone() {
    everywhere(|rig| {
        let (processes, rx) = piped(4, |v| Count(2000, v), Reborn);
        let network = rig.spawn(processes);
        std::thread::scope(|scope| {
            let reader = scope.spawn(|| rx.into_iter().eq(0..2000));
            while !reader.is_finished() {
                assert!(network.picture().dot().ends_with("}\n"));
                assert!(network.stats().channels.iter().all(|channel| channel.tokens <= 2000));
            }
            assert!(reader.join().unwrap());
        });
        network.join().unwrap();
    });
}
