//! The `main` of an example, the option that they all take, and errors in one line.

use kpn_runtime::{ErrorKind, Runtime};
use std::error::Error;
use std::fmt::{self, Display};
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::str::FromStr;

/// Any error. It may come from another thread.
pub type Failure = Box<dyn Error + Send + Sync>;
/// A value or a [`Failure`].
pub type Result<T = ()> = std::result::Result<T, Failure>;

/// Parses the command line, hands it to `run`, and prints a failure in one line.
pub fn main<A: clap::Parser>(run: fn(A) -> Result) -> ExitCode {
    // If an option is given twice, the last one counts.
    let matches = A::command().args_override_self(true).allow_negative_numbers(true).get_matches();
    match run(A::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has had all that it wants, as in `hamming | head`.
        Err(error) if is_broken_pipe(&*error) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("{}: {}", program_name(), cause(&*error)));
            ExitCode::FAILURE
        }
    }
}

pub(crate) fn program_name() -> String {
    let path = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    path.file_stem().unwrap_or_default().display().to_string()
}

/// The option `--workers`.
#[derive(clap::Args)]
pub struct Workers {
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = within::<usize>(1..=256))]
    workers: Option<usize>,
}

impl Workers {
    /// The number that was asked for, or else the number of cores.
    pub fn count(&self) -> usize {
        self.workers.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// Starts a runtime with that many workers.
    pub fn runtime(&self) -> Result<Runtime> {
        Ok(Runtime::builder().workers(self.count()).build()?)
    }
}

/// A `value_parser` for a number in `range`. Unlike clap's own ranges, it also takes floats.
pub fn within<T>(range: RangeInclusive<T>) -> impl Fn(&str) -> Result<T> + Clone
where
    T: FromStr + PartialOrd + Display + Clone,
{
    move |text| match text.parse() {
        Ok(number) if range.contains(&number) => Ok(number),
        _ => {
            let kind = if "0.5".parse::<T>().is_ok() { "number" } else { "whole number" };
            Err(format!("expected a {kind} from {} to {}", range.start(), range.end()).into())
        }
    }
}

/// Prints a line on standard error. Unlike `eprintln!`, it does not panic if that is a closed pipe.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

fn is_broken_pipe(error: &(dyn Error + 'static)) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
        || error.source().is_some_and(is_broken_pipe)
}

/// What went wrong, without the name of the process that met it.
fn cause<'a>(error: &'a (dyn Error + 'static)) -> &'a dyn Error {
    let failed = error.downcast_ref::<kpn_runtime::Error>();
    failed.filter(|e| e.kind() == ErrorKind::Failed).and_then(Error::source).unwrap_or(error)
}

/// Puts the name of a file before an error.
pub fn in_file<E: Into<Failure>>(path: &Path) -> impl Fn(E) -> Failure {
    move |error| Box::new(FileError { path: path.to_owned(), source: error.into() })
}

/// Keeps the error itself, and not just its text, so that a closed pipe can still be recognised.
#[derive(Debug)]
struct FileError {
    path: PathBuf,
    source: Failure,
}

impl Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}: {}", self.path.display(), self.source)
    }
}

impl Error for FileError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.source)
    }
}
