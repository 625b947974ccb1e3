//! Arguments, `--help`, and errors in one line.

use kpn_runtime::{ErrorKind, Runtime};
use lexopt::Arg::{Long, Short, Value};
use std::error::Error;
use std::ffi::{OsStr, OsString};
use std::fmt::{self, Display};
use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::str::FromStr;

pub type Failure = Box<dyn Error + Send + Sync>;
pub type Result<T = ()> = std::result::Result<T, Failure>;

const COMMON_OPTIONS: &str = "  --workers N    Worker threads [default: one for each core]
  -h, --help     Print this text";

/// Runs an example. `help` ends with its own options, which `options` names; a name that ends in
/// `=` takes a value.
pub fn main(help: &str, options: &[&str], run: fn(&Args) -> Result) -> ExitCode {
    let outcome = Args::parse(options).and_then(|args| match args {
        Some(args) => run(&args),
        None => Ok(writeln!(io::stdout(), "{help}\n{COMMON_OPTIONS}")?),
    });
    exit_code(outcome)
}

/// Prints a failure in one line.
pub fn exit_code(outcome: Result) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has had all that it wants, as in `hamming | head`.
        Err(error) if is_broken_pipe(&*error) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("{}: {}", env!("CARGO_CRATE_NAME"), cause(&*error)));
            ExitCode::FAILURE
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

/// A command line.
#[derive(Default)]
pub struct Args {
    operands: Vec<OsString>,
    options: Vec<(String, OsString)>,
}

impl Args {
    /// `None` asks for help.
    fn parse(known: &[&str]) -> Result<Option<Args>> {
        let mut args = Args::default();
        let mut parser = lexopt::Parser::from_env();
        while let Some(arg) = parser.next()? {
            match arg {
                Short('h') | Long("help") => return Ok(None),
                Value(operand) => args.operands.push(operand),
                Long(name) if known.contains(&name) => {
                    args.options.push((format!("--{name}"), OsString::new()));
                }
                Long(name) if name == "workers" || known.contains(&&*format!("{name}=")) => {
                    args.options.push((format!("--{name}"), parser.value()?));
                }
                Short('0'..='9') => return Err("expected no negative number; see --help".into()),
                _ => return Err(format!("{}; see --help", arg.unexpected()).into()),
            }
        }
        Ok(Some(args))
    }

    /// The operands, which must be as many as their `names`.
    pub fn operands<const N: usize>(&self, names: [&'static str; N]) -> Result<[Arg<'_>; N]> {
        if let Some(extra) = self.operands.get(N) {
            return Err(format!("unexpected argument {extra:?}; see --help").into());
        }
        if let Some(missing) = names.get(self.operands.len()) {
            return Err(format!("{missing} is missing; see --help").into());
        }
        Ok(std::array::from_fn(|i| Arg { name: names[i], text: &self.operands[i] }))
    }

    /// The only operand, if there is one.
    pub fn optional_operand(&self, name: &'static str) -> Result<Option<Arg<'_>>> {
        if self.operands.is_empty() {
            return Ok(None);
        }
        self.operands([name]).map(|[operand]| Some(operand))
    }

    /// The input and the output of a filter. One that is left out is `-`, the standard stream.
    pub fn filter_paths(&self) -> Result<[&Path; 2]> {
        if self.operands.len() > 1 {
            return Ok(self.operands(["INPUT", "OUTPUT"])?.map(Arg::path));
        }
        let standard = Path::new("-");
        Ok([self.operands.first().map_or(standard, Path::new), standard])
    }

    /// Every use of `--name`.
    pub fn options(&self, name: &str) -> impl Iterator<Item = Arg<'_>> {
        let uses = self.options.iter().filter(move |(option, _)| option[2..] == *name);
        uses.map(|(name, text)| Arg { name, text })
    }

    /// The last use of `--name`.
    pub fn option(&self, name: &str) -> Option<Arg<'_>> {
        self.options(name).last()
    }

    pub fn workers(&self) -> Result<usize> {
        let cores = || Ok(std::thread::available_parallelism().map_or(1, usize::from));
        self.option("workers").map_or_else(cores, |workers| workers.number(1..=256))
    }

    pub fn runtime(&self) -> Result<Runtime> {
        Ok(Runtime::builder().workers(self.workers()?).build()?)
    }
}

/// An operand, or the value of an option.
#[derive(Clone, Copy)]
pub struct Arg<'a> {
    pub name: &'a str,
    pub text: &'a OsStr,
}

impl<'a> Arg<'a> {
    pub fn path(self) -> &'a Path {
        Path::new(self.text)
    }

    pub fn number<T: FromStr + PartialOrd + Display>(self, range: RangeInclusive<T>) -> Result<T> {
        let Arg { name, text } = self;
        let number = text.to_str().and_then(|text| text.parse().ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            let kind = if "0.5".parse::<T>().is_ok() { "number" } else { "whole number" };
            let (least, most) = range.into_inner();
            format!("{name} must be a {kind} from {least} to {most}, not {text:?}").into()
        })
    }
}
