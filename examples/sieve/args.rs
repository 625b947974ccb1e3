//! The sieve's command line.

use lexopt::prelude::*;
use std::ffi::OsString;
use std::ops::RangeInclusive;

pub const HELP: &str = "\
Finds the primes below LIMIT with a pipeline that gains a process for each one, and checks them
against a sieve in an array.

Usage: sieve [OPTIONS] [LIMIT]

  [LIMIT]        Where to stop [default: 50000]
  --list         Print every prime, one a line, in place of the summary
  --workers <N>  Worker threads [default: one for each core]";

pub struct Args {
    pub limit: u32,
    pub list: bool,
    pub workers: Option<u32>,
}

impl Args {
    /// `None` if the user asks for help.
    pub fn parse() -> Result<Option<Args>, lexopt::Error> {
        let (mut limit, mut list, mut workers) = (None, false, None);
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Short('h') | Long("help") => return Ok(None),
                Long("list") => list = true,
                Long("workers") => {
                    workers = Some(number(parser.value()?, "--workers <N>", 1..=256)?)
                }
                Value(text) if limit.is_none() => {
                    limit = Some(number(text, "[LIMIT]", 0..=5_000_000)?)
                }
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(Some(Args { limit: limit.unwrap_or(50_000), list, workers }))
    }
}

fn number(text: OsString, name: &str, range: RangeInclusive<u32>) -> Result<u32, lexopt::Error> {
    let (least, most) = (range.start(), range.end());
    text.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
        format!("{text:?} for '{name}': expected a whole number from {least} to {most}").into()
    })
}
