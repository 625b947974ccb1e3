//! Counts and sums the records of a JSON Lines file, with a `Pipeline`.
//!
//! Lines are parsed on all cores, yet the bad record that is reported is always the first, and a
//! sum of floats is always added in the order of the file.

mod lines;

use clap::Parser;
use common::cli::{self, Result, Workers, in_file};
use common::input::{self, open_watched};
use common::output;
use kpn_runtime::Pipeline;
use lines::{Line, Lines};
use serde_json::{Map, Number, Value, json};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// Counts the records of INPUT, which has a JSON object on each line, and writes the totals to OUTPUT
/// in the same form. The text is UTF-8, or UTF-16 with a byte-order mark. Blank lines are skipped.
#[derive(Parser)]
#[command(verbatim_doc_comment)]
struct Args {
    /// The records, or - for standard input
    #[arg(default_value = "-")]
    input: PathBuf,
    /// The totals, or - for standard output
    #[arg(default_value = "-")]
    output: PathBuf,
    #[command(flatten)]
    query: Query,
    #[command(flatten)]
    workers: Workers,
}

#[derive(clap::Args)]
struct Query {
    /// Give a total for each value of this field, in order of first appearance
    #[arg(long, value_name = "FIELD")]
    by: Option<String>,
    /// Also add up this field, which is a number or null
    #[arg(long, value_name = "FIELD")]
    sum: Option<String>,
}

struct Record {
    key: Value,
    amount: Option<Number>,
}

/// Integers are added apart from floats, so that a sum of integers is exact.
#[derive(Default)]
struct Total {
    count: u64,
    integers: i128,
    floats: Option<f64>,
}

fn main() -> ExitCode {
    cli::main(run)
}

fn run(args: Args) -> Result {
    let (from, to, query) = (&*args.input, &*args.output, &args.query);
    let runtime = args.workers.runtime()?;
    if output::replaces(to, from) {
        return Err(in_file(to)("the totals would replace the records; name another OUTPUT"));
    }
    let (source, progress) = open_watched(from)?;
    let name = input::name(from);
    let lines = Lines::new(source).map(|line| line.map_err(in_file(name)));

    output::write(to, |out| {
        let mut totals: Vec<_> = Pipeline::try_new(lines)
            .filter(|line| !line.text.trim().is_empty())
            .try_par_map(|line| query.parse(&line).map_err(in_file(name)))
            .fold_by_key(|record| record.key.clone(), Total::default, Total::add)
            .on(&runtime)
            .collect()?;
        drop(progress);
        if totals.is_empty() && query.by.is_none() {
            totals.push((Value::Null, Total::default()));
        }
        for (key, total) in totals {
            writeln!(out, "{}", query.row(&key, &total)?).map_err(in_file(to))?;
        }
        Ok(())
    })
}

impl Query {
    /// A pipeline's error says which item failed, but blank lines have been filtered out by now, so
    /// item 7 may be line 9. That is why each line carries its own number.
    fn parse(&self, Line { number, text }: &Line) -> Result<Record> {
        let fields = match serde_json::from_str(text) {
            Ok(Value::Object(fields)) => fields,
            Ok(_) => return Err(format!("line {number}: each line must be one {{object}}").into()),
            Err(error) => return Err(format!("line {number}, {}", describe(&error, text)).into()),
        };
        self.record(&fields).map_err(|reason| format!("line {number}: {reason}").into())
    }

    fn record(&self, fields: &Map<String, Value>) -> Result<Record> {
        let get = |name: Option<&str>| match name {
            Some(name) => fields.get(name).ok_or_else(|| format!("there is no field {name:?}")),
            None => Ok(&Value::Null),
        };
        let amount = match get(self.sum.as_deref())? {
            Value::Number(number) => Some(number.clone()),
            Value::Null => None,
            other => {
                return Err(format!("cannot add {:.40}: not a number", other.to_string()).into());
            }
        };
        Ok(Record { key: get(self.by.as_deref())?.clone(), amount })
    }

    fn row(&self, key: &Value, total: &Total) -> Result<String> {
        let key = self.by.as_ref().map_or(String::new(), |_| format!(r#""key":{key},"#));
        let sum = match (&self.sum, total.floats) {
            (None, _) => String::new(),
            (Some(_), None) => format!(r#","sum":{}"#, total.integers),
            (Some(_), Some(floats)) if floats.is_finite() => {
                format!(r#","sum":{}"#, json!(floats + total.integers as f64))
            }
            (Some(name), _) => return Err(format!("the sum of {name:?} overflows").into()),
        };
        Ok(format!(r#"{{{key}"count":{}{sum}}}"#, total.count))
    }
}

/// Rewords serde_json's error, which calls every record line 1 and counts columns in bytes.
fn describe(error: &serde_json::Error, line: &str) -> String {
    let column = line.char_indices().take_while(|&(at, _)| at < error.column()).count();
    if error.is_eof() {
        return format!("column {column}: the record is cut short; each must be whole on one line");
    }
    let text = error.to_string();
    let reason = text.rsplit_once(" at line ").map_or(&*text, |(reason, _)| reason);
    let found = String::from_iter(line.chars().skip(column.saturating_sub(1)).take(20));
    format!("column {column}: {reason}, at {found:?}")
}

impl Total {
    fn add(&mut self, record: Record) {
        self.count += 1;
        let Some(amount) = record.amount else { return };
        match amount.as_i128() {
            Some(integer) => self.integers += integer,
            None => self.floats = amount.as_f64().map(|float| self.floats.unwrap_or(0.0) + float),
        }
    }
}
