//! Sources and sinks for lines, JSON lines and CSV. They need the feature `files`.
//!
//! ```
//! use kpn_runtime::{Pipeline, files};
//!
//! #[derive(serde::Deserialize)]
//! struct Order {
//!     price: i64,
//! }
//!
//! # let folder = tempfile::tempdir()?;
//! # let orders = folder.path();
//! std::fs::write(orders.join("april.csv"), "id,price\n1,20\n")?;
//! std::fs::write(orders.join("may.csv"), "Price;ID\n35;2\n")?;
//! let prices: Vec<i64> =
//!     Pipeline::try_new(files::read_csv::<Order>(orders)).map(|order| order.price).collect()?;
//! assert_eq!(prices, [20, 35]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Format | Source | Sink |
//! |---|---|---|
//! | lines of text | [`read_lines`] | [`write_lines`] |
//! | a JSON value on each line | [`read_json_lines`] | [`write_json_lines`] |
//! | CSV | [`read_csv`] | [`write_csv`] |
//!
//! Each is a [`ResumableSource`] or a [`ResumableSink`], so a job that uses it survives a kill. A
//! source is also an iterator of `io::Result`s. Making one does not touch the disk.
//!
//! # Inputs
//!
//! | The path is | It reads |
//! |---|---|
//! | a file or a pipe | That. |
//! | a folder | The files in it that are not hidden, in order of their names. It leaves out folders, and a running job's snapshot. |
//! | nothing that exists | The files that match it as a pattern, such as `logs/**/*.csv.gz`, in order of their paths. No wildcard matches a leading dot. |
//!
//! No file at all is an error. One file is open at a time, and one named `.gz` is decompressed. Names
//! are compared byte by byte, so `10.csv` comes before `9.csv`.
//!
//! Text is UTF-8, or what its byte-order mark says, unless [`encoding`](LinesSource::encoding) names
//! another. Bytes that do not decode are an error, and are never replaced. So is a NUL in the first
//! line, which UTF-16 has. A line or a record may have 64 MiB, unless
//! [`max_record_bytes`](LinesSource::max_record_bytes) says otherwise.
//!
//! An error names the file and the line, and for CSV and JSON the column. An iterator goes on after a
//! record that does not fit its type or its header. After any other error, it ends.
//!
//! A resumed source reads again what it had read, to check it:
//!
//! | Since the snapshot | The job |
//! |---|---|
//! | The file that was being read has changed after the last item, or has grown. | Goes on. So a bad record can be mended. |
//! | A new file sorts after that one. | Reads it too. |
//! | One of the last 32 finished files has grown. | Goes on without the new lines, and says so. |
//! | Anything else that was read has changed or gone, or a new file sorts before it. | Is refused. |
//!
//! # Outputs
//!
//! A sink writes its file in place, as [`WriteLines`] does: it keeps the old bytes until it has new
//! ones, and a resumed one cuts the file back to where it was saved. Records are buffered, so the file
//! is up to date only at each snapshot and at the end. Each ends with `\n`.
//!
//! A file named `.gz` is compressed, 128 KiB of text at a time. Its bytes are the same however often
//! the job was killed. Until the job ends, the last of those parts is in the snapshot and not the file.
//!
//! An output that is also an input is refused, with nothing lost. That includes a new file in the
//! input's folder, and one that matches its pattern.
//!
//! [`ResumableSource`]: crate::processes::durable::ResumableSource
//! [`ResumableSink`]: crate::processes::durable::ResumableSink
//! [`WriteLines`]: crate::processes::durable::WriteLines

mod bytes;
mod csv;
mod excerpt;
mod history;
mod json;
mod lines;
mod listing;
mod policy;
mod sink;
mod source;

pub use csv::{CsvSink, CsvSource, read_csv, write_csv};
pub use json::{JsonLinesSink, JsonLinesSource, read_json_lines, write_json_lines};
pub use lines::{LinesSink, LinesSource, read_lines, write_lines};
