//! Tables.
//!
//! csv-core parses and quotes fields. The csv crate's serde layer is not used: it takes no `True`,
//! `5.0` or `NULL`, does not name the column of every error, cannot write a map or a struct inside a
//! tuple, and has no place for the guard against formulas.
//!
//! - `read`, `write`: the source and the sink.
//! - `row`: splits a record into fields.
//! - `header`: finds a file's separator and its columns.
//! - `wanted`: asks a type which columns it reads.
//! - `decode`, `values`: make an item of a row, and a number or a truth value of a field.
//! - `encode`, `quote`: make a row of an item, and a field of a text.

mod decode;
mod encode;
mod header;
mod quote;
mod read;
mod row;
mod values;
mod wanted;
mod write;

pub use read::{CsvSource, read_csv};
pub use write::{CsvSink, write_csv};
