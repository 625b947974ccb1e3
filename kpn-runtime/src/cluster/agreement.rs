//! Whether machines that have introduced themselves run the same job and the same network.
//!
//! Every machine hears from every other, so if any two differ, all of them find a difference.

use super::errors::wiring;
use super::settings::ClusterSettings;
use super::wire::introduction::Introduction;
use crate::Error;
use std::any::TypeId;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

const SAME_NETWORK: &str =
    "every machine must make the same channels and placements, in the same order";

/// A number that differs between the standard libraries of two compilers.
pub(super) fn compiler() -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(TypeId::of::<String>())
}

pub(super) fn check(settings: &ClusterSettings, all: &[Introduction]) -> Result<(), Error> {
    if let Some(mistake) = all.iter().find_map(|it| it.mistake.as_ref()) {
        return Err(mistake.to_error(settings));
    }
    compare_jobs(settings, all)?;
    for (machine, other) in all.iter().enumerate() {
        compare_token_types(settings, all, machine)?;
        compare_layouts(settings, &all[settings.index], machine, other)?;
    }
    Ok(())
}

/// A job has the name that the program gave it, or else goes by its command line. A machine that
/// has neither may join those that go by their command lines, but not those that have a name.
fn compare_jobs(settings: &ClusterSettings, all: &[Introduction]) -> Result<(), Error> {
    let known = all.iter().enumerate().find_map(|(machine, it)| Some((machine, it.job?)));
    let Some((first, job)) = known else { return Ok(()) };
    let differs = |it: &Introduction| it.job.map_or(job.is_given, |other| other != job);
    let Some(second) = all.iter().position(differs) else { return Ok(()) };
    let why = match (job.is_given, all[second].job.is_some_and(|it| it.is_given)) {
        (false, false) => "their command-line arguments differ",
        (true, true) => "they give `Builder::job` different names",
        _ => "only one of them names its job with `Builder::job`",
    };
    Err(wiring(format!(
        "{} and {} are not the same job: {why}\n\
         help: give two jobs different ports; if this is one job, start every machine with the same \
         arguments, or give each the same name with `Builder::job`",
        settings.name(first),
        settings.name(second)
    )))
}

/// Two compilers may name one type differently, as `AtomicU32` and `Atomic<u32>`, so only the names
/// that one compiler gave are compared. Between others, a token of the wrong type is refused when
/// it arrives.
fn compare_token_types(
    settings: &ClusterSettings,
    all: &[Introduction],
    machine: usize,
) -> Result<(), Error> {
    let first = all.iter().position(|it| it.compiler == all[machine].compiler).unwrap_or(machine);
    let mut pairs = all[first].token_types.iter().zip(&all[machine].token_types).enumerate();
    let Some((channel, (one, other))) = pairs.find(|(_, (one, other))| one != other) else {
        return Ok(());
    };
    Err(wiring(format!(
        "{} runs another network than machine {first}: its channel {channel} is of `{other}`, \
         not of `{one}`\nhelp: {SAME_NETWORK}",
        settings.name(machine)
    )))
}

fn compare_layouts(
    settings: &ClusterSettings,
    own: &Introduction,
    machine: usize,
    other: &Introduction,
) -> Result<(), Error> {
    let name = settings.name(machine);
    let lines = 0..own.layout.len().max(other.layout.len());
    let mut pairs = lines.map(|line| [own, other].map(|it| it.layout.get(line)));
    let Some(pair) = pairs.find(|[here, there]| here != there) else { return Ok(()) };
    let [here, there] = pair.map(|line| line.map_or("nothing more", String::as_str));
    Err(wiring(format!(
        "{name} runs another network than machine {}\n  here:  {here}\n  there: {there}\n\
         help: {SAME_NETWORK}",
        settings.index
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_of_types_count_only_between_builds_by_one_compiler() {
        let settings =
            ClusterSettings::new(["a:1", "b:1", "c:1"].map(String::from).into(), 0).unwrap();
        let agree = |builds: [(u64, &str); 3]| {
            let all = builds.map(|(compiler, name)| Introduction {
                compiler,
                token_types: vec![name.to_owned()],
                ..Introduction::default()
            });
            check(&settings, &all)
        };
        agree([(1, "AtomicU32"), (2, "Atomic<u32>"), (2, "Atomic<u32>")]).unwrap();
        let error = agree([(1, "AtomicU32"), (2, "Atomic<u32>"), (2, "String")]).unwrap_err();
        assert!(error.to_string().contains("`String`, not of `Atomic<u32>`"), "{error}");
    }
}
