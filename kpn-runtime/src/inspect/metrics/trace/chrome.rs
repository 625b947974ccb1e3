//! A file in Chrome's trace event format. Each save writes over the closing brackets and adds them
//! again, so the file is whole JSON between saves.

use super::events::{Event, Subject};
use crate::inspect::metrics::policy::WORKER_EVENTS;
use crate::sync::clock::{self, Nanos};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

/// One thread's row: the fields that its events share.
pub(super) struct Track(String);

pub(super) struct TraceFile {
    file: File,
    origin: Nanos,
    /// The file's length without its ending, and the most that it may be.
    saved: u64,
    limit: u64,
    unsaved: String,
    unsaved_events: usize,
    /// Whether a process has run, or an event has been dropped, since the last save.
    has_news: bool,
    runtimes: u32,
    threads: u32,
    dropped: u64,
    is_full: bool,
}

impl TraceFile {
    pub(super) fn create(path: &Path, limit: u64) -> io::Result<Self> {
        // Opening a named pipe would wait for its reader.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it is not a regular file"));
        }
        let mut file = TraceFile {
            file: File::create(path)?,
            origin: clock::now(),
            saved: 0,
            limit,
            unsaved: r#"{"displayTimeUnit":"ns","traceEvents":["#.to_owned(),
            unsaved_events: 0,
            has_news: false,
            runtimes: 0,
            threads: 0,
            dropped: 0,
            is_full: false,
        };
        file.save().map(|()| file)
    }

    pub(super) fn add_runtime(&mut self) -> u32 {
        self.unsaved += if self.runtimes == 0 { "\n" } else { ",\n" };
        self.runtimes += 1;
        let number = self.runtimes;
        self.unsaved += &format!(
            r#"{{"pid":{number},"ph":"M","name":"process_name","args":{{"name":"kpn runtime"}}}}"#
        );
        number
    }

    pub(super) fn add_thread(&mut self, runtime: u32, name: &str) -> Track {
        self.threads += 1;
        let track = Track(format!(",\n{{\"pid\":{runtime},\"tid\":{},", self.threads));
        if !self.is_full {
            self.text(&track.0).text(r#""ph":"M","name":"thread_name","args":{"name":""#);
            self.escaped(name).text("\"}}");
        }
        track
    }

    pub(super) fn add(&mut self, track: &Track, event: Event, start: Nanos, length: Nanos) {
        if self.saved + self.unsaved.len() as u64 >= self.limit {
            if !std::mem::replace(&mut self.is_full, true) {
                self.begin(track, "dropped", start, None);
                self.text("the file is full: all later events are dropped\"}");
            }
            self.dropped += 1;
            self.has_news = true;
            return;
        }
        self.unsaved_events += 1;
        self.has_news |= matches!(event, Event::Run(_) | Event::Takeover(_));
        match event {
            Event::Run(subject) => self.begin(track, "run", start, Some(length)).about(subject),
            Event::Takeover(subject) => {
                self.begin(track, "takeover", start, None).text("takeover of ").about(subject)
            }
            Event::Burst { runs } => {
                self.begin(track, "run", start, Some(length));
                self.text(r#"short runs","args":{"runs":"#).number(runs.into()).text("}}")
            }
            Event::Steal => self.begin(track, "steal", start, None).text("steal\"}"),
            Event::Park => self.begin(track, "park", start, Some(length)).text("parked\"}"),
        };
    }

    pub(super) fn add_dropped(&mut self, track: &Track, count: u64) {
        self.dropped += count;
        self.has_news |= count > 0;
        if count > 0 && !self.is_full {
            self.begin(track, "dropped", clock::now(), None);
            self.text(r#"events dropped","args":{"events":"#).number(count).text("}}");
        }
    }

    /// Whether a save is worthwhile. The events of idle workers do not count until they pile up,
    /// so that the file does not change under a program that reads it after a join.
    pub(super) fn has_news(&self) -> bool {
        self.has_news || self.unsaved_events >= WORKER_EVENTS
    }

    pub(super) fn save(&mut self) -> io::Result<()> {
        if self.unsaved.is_empty() && !self.has_news {
            return Ok(());
        }
        self.file.seek(SeekFrom::Start(self.saved))?;
        self.saved += self.unsaved.len() as u64;
        self.unsaved += &format!("\n],\"otherData\":{{\"droppedEvents\":{}}}}}\n", self.dropped);
        self.file.write_all(self.unsaved.as_bytes())?;
        self.unsaved.clear();
        (self.unsaved_events, self.has_news) = (0, false);
        Ok(())
    }

    /// Writes an event up to the inside of its name. One with no length is an instant.
    fn begin(&mut self, track: &Track, kind: &str, at: Nanos, length: Option<Nanos>) -> &mut Self {
        let at = at.saturating_sub(self.origin);
        self.text(&track.0).text(r#""cat":""#).text(kind).text(r#"","ts":"#).microseconds(at);
        match length {
            Some(length) => self.text(r#","ph":"X","dur":"#).microseconds(length),
            None => self.text(r#","ph":"i","s":"t""#),
        }
        .text(r#","name":""#)
    }

    /// Finishes an event with the process's name and arguments.
    fn about(&mut self, Subject { info, place, lane, network, number }: Subject) -> &mut Self {
        self.escaped(info.name).text("#").number(number.into());
        if let Some(lane) = lane {
            self.text(" (lane ").number(lane.into()).text(")");
        }
        self.text(r#"","args":{"network":"#).number(network.into());
        if let Some(place) = place {
            self.text(r#","called at":""#).escaped(place.file());
            self.text(":").number(place.line().into()).text("\"");
        }
        self.text("}}")
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.unsaved.push_str(text);
        self
    }

    fn escaped(&mut self, text: &str) -> &mut Self {
        for letter in text.chars() {
            match letter {
                '"' | '\\' => self.unsaved.extend(['\\', letter]),
                ..' ' => self.unsaved += &format!("\\u{:04x}", u32::from(letter)),
                _ => self.unsaved.push(letter),
            }
        }
        self
    }

    /// Writes the digits by hand, because `write!` would double the cost of an event.
    fn number(&mut self, number: u64) -> &mut Self {
        if number >= 10 {
            self.number(number / 10);
        }
        self.unsaved.push(char::from(b'0' + (number % 10) as u8));
        self
    }

    fn microseconds(&mut self, time: Nanos) -> &mut Self {
        self.number(time / 1000).text(".");
        self.number(time / 100 % 10).number(time / 10 % 10).number(time % 10)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_full_file_stops_growing_and_says_what_it_dropped() {
        let path = std::env::temp_dir().join(format!("kpn-full-{}.json", std::process::id()));
        let mut file = TraceFile::create(&path, 2000).unwrap();
        let runtime = file.add_runtime();
        let track = file.add_thread(runtime, "worker");
        file.add_dropped(&track, 7);
        for _ in 0..1000 {
            file.add(&track, Event::Park, file.origin + 1_002_003, 40);
            file.save().unwrap();
        }
        let text = std::fs::read_to_string(&path).unwrap();
        std::fs::remove_file(&path).unwrap();
        let kept = text.matches(r#""ts":1002.003,"ph":"X","dur":0.040,"name":"parked""#).count();
        assert!(kept > 10 && text.len() < 2300, "{text}");
        assert!(text.contains(r#""name":"events dropped","args":{"events":7}"#));
        assert_eq!(text.matches("the file is full").count(), 1);
        assert!(text.ends_with(&format!("\"droppedEvents\":{}}}}}\n", 1007 - kept)), "{text}");
    }
}
