//! Decides whether a run is the job that a snapshot is of: whether it has the same name, and gives
//! its processes the same saved arguments.

use super::network::not_durable;
use super::policy::RELOADS;
use super::process::{ArgumentParts, ArgumentPrint};
use super::{Snapshot, guarded, named, refusal};
use crate::Error;
use crate::host::job::JobName;
use crate::process::Process;
use std::collections::BTreeSet;

/// Hashes of each process's saved arguments. It is an error if one cannot be saved at all.
pub(crate) fn arguments(roots: &[Process]) -> Result<Vec<ArgumentPrint>, Error> {
    roots.iter().map(|root| print(root, false)).collect()
}

/// Hashes one process's arguments. With `reloads`, they are first saved and read back.
fn print(root: &Process, reloads: bool) -> Result<ArgumentPrint, Error> {
    let fault = |reason: &str| refusal(format!("{} {reason}", named(root.info, root.place)));
    let durability = root.durability.as_ref().ok_or_else(|| fault(not_durable(root.place)))?;
    guarded("saving a value", || match (&durability.external, root.copy_state()) {
        (None, Some(state)) => {
            state.fingerprint(durability.outline, reloads).map_err(|reason| fault(&reason))
        }
        (external, _) => {
            Ok(ArgumentPrint::of_external(external.as_ref().map_or(0, |it| it.argument())))
        }
    })
}

/// Refuses roots whose arguments are not those of the job's first run. Processes that are not the
/// saved ones at all are left for `resume` to refuse.
pub(crate) fn check_arguments(
    snapshot: &Snapshot,
    roots: &[Process],
    arguments: &[ArgumentPrint],
) -> Result<(), Error> {
    let saved = &*snapshot.0;
    let same_roots =
        saved.roots.iter().zip(roots).take_while(|(old, new)| old.name == new.info.name);
    let prints = saved.arguments.iter().zip(arguments);
    for (index, ((_, root), (old, new))) in same_roots.zip(prints).enumerate() {
        let old_parts = saved.job.as_ref().and_then(|job| job.arguments.get(index));
        if *old != new.exact && !differ_by_chance(root, old_parts, new)? {
            return Err(refusal(format!(
                "cannot resume: {} has other arguments than in the job's first run",
                named(root.info, root.place)
            )));
        }
    }
    Ok(())
}

/// Whether the arguments differ only in orders that mean nothing.
///
/// A `HashSet` under `serialize_with` looks just like a `Vec` to serde. But read back from the same
/// bytes, a `Vec` keeps its order, and a hash table gets a new one. So each list whose order has
/// changed since the first run must be seen to change by that alone.
///
/// A snapshot of version 1 has no `old` parts. Arguments with such a list then pass unchecked.
fn differ_by_chance(
    root: &Process,
    old: Option<&ArgumentParts>,
    new: &ArgumentPrint,
) -> Result<bool, Error> {
    if old.is_some_and(|old| old.digest != new.parts.digest) {
        return Ok(false);
    }
    let differs =
        |other: &ArgumentParts, place: &u64| other.orders.get(place) != new.parts.orders.get(place);
    let places = new.parts.orders.keys();
    let mut unexplained =
        BTreeSet::from_iter(places.filter(|place| old.is_some_and(|old| differs(old, place))));
    let mut is_random = false;
    for _ in 0..RELOADS {
        let reloaded = print(root, true)?;
        is_random |= reloaded.exact != new.exact;
        unexplained.retain(|place| !differs(&reloaded.parts, place));
        if is_random && unexplained.is_empty() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A snapshot of version 1, or one that was not taken of a job, has no name to check.
pub(super) fn check_name(snapshot: &Snapshot, name: JobName) -> Result<(), Error> {
    let Some(saved) = &snapshot.0.job else { return Ok(()) };
    compare_names(JobName { is_given: saved.is_named, hash: saved.name }, name, "`Builder::job`")
}

/// `setter` is the method that names this kind of job.
pub(super) fn compare_names(saved: JobName, name: JobName, setter: &str) -> Result<(), Error> {
    let reason = match (saved.is_given, name.is_given) {
        _ if saved.hash == name.hash => return Ok(()),
        (false, false) => format!(
            "the job's first run had other command-line arguments\n\
             note: a program can say with {setter} which of them must stay the same"
        ),
        (false, true) => {
            format!("the job's first run was not named with {setter}, and this one is")
        }
        (true, false) => {
            format!("the job's first run was named with {setter}, and this one is not")
        }
        (true, true) => "the snapshot is of a job with another name".to_owned(),
    };
    Err(refusal(format!("cannot resume: {reason}")))
}
