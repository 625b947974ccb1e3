//! Finds the definition of each saved process in this run of the program, and checks that it is
//! still the same.
//!
//! A *definition* is a `Process` that is never run, and only supplies code and rebuilt arguments.
//! The roots are the first definitions. Running each saved ancestor's `reconfigure` again gives the
//! rest (`process/origin.rs` says why). The errors here are worded to follow "cannot resume: ".

use super::contents::{Contents, SavedOutline, SavedState};
use super::named;
use super::process::Durability;
use crate::memory::{Budget, PoolArc, PoolVec};
use crate::process::{Machine, Process};
use std::collections::HashSet;

pub(super) fn inconsistent() -> String {
    "the snapshot is damaged: its parts do not fit together".to_owned()
}

pub(super) struct Definitions<'a> {
    contents: &'a Contents,
    /// The roots, and then the children of each ancestor.
    families: Vec<PoolVec<Process>>,
    /// The saved outlines that definitions have been found to match, by the definition's address.
    matched: HashSet<(usize, usize)>,
}

impl<'a> Definitions<'a> {
    /// Runs each ancestor again. Each comes after its own parent, so its definition is there by
    /// then.
    pub(super) fn new(
        contents: &'a Contents,
        roots: PoolVec<Process>,
        budget: &PoolArc<Budget>,
    ) -> Result<Self, String> {
        let mut all = Definitions { contents, families: vec![roots], matched: HashSet::new() };
        for ancestor in &contents.ancestors {
            let parent = all.find(&ancestor.state)?;
            if !durability(parent)?.outline.is_anchor(ancestor.state.point) {
                return Err(inconsistent());
            }
            let fault = |reason: &str| format!("{} {reason}", named(parent.info, parent.place));
            let rerun = parent.rerun(machine(parent, &ancestor.state)?, budget);
            let (children, subnet) = rerun.map_err(|it| fault(&it))?;
            if let Some(change) = ancestor.subnet.change(&subnet) {
                return Err(fault(change));
            }
            all.families.push(children);
        }
        Ok(all)
    }

    /// The definition of a saved process. It is an error if its source has changed.
    pub(super) fn find(&mut self, state: &SavedState) -> Result<&mut Process, String> {
        // Family 0 is the roots, so that of ancestor `n` is `n + 1`.
        let family = self.families.get_mut(state.ancestor.map_or(0, |it| it.saturating_add(1)));
        let process = family.and_then(|it| it.get_mut(state.index)).ok_or_else(inconsistent)?;
        let saved = self.contents.outlines.get(state.outline).ok_or_else(inconsistent)?;
        let outline = durability(process)?.outline;
        if self.matched.insert((std::ptr::from_ref(process.info).addr(), state.outline))
            && let Some(change) = change(saved, &SavedOutline::of(process.info, outline))
        {
            return Err(format!("{} has changed: {change}", named(process.info, process.place)));
        }
        Ok(process)
    }
}

pub(super) fn durability(process: &Process) -> Result<&Durability, String> {
    let durability = process.durability.as_deref().filter(|it| it.origin.is_some());
    durability.ok_or_else(|| format!("{} is no longer durable", named(process.info, process.place)))
}

/// A plain process's machine, in the saved state.
pub(super) fn machine(definition: &Process, state: &SavedState) -> Result<Machine, String> {
    let (outline, first) = (durability(definition)?.outline, definition.copy_state());
    let machine = first.ok_or_else(inconsistent)?.load(outline, state.point, &state.variables);
    machine.map_err(|reason| format!("{} {reason}", named(definition.info, definition.place)))
}

/// Describes the first difference between two outlines, if there is one.
fn change(old: &SavedOutline, new: &SavedOutline) -> Option<String> {
    let rebuilt = |it: &SavedOutline| {
        let mut names =
            Vec::from_iter(it.rebuilt.iter().flat_map(|at| it.variables.get(*at).cloned()));
        names.sort();
        names
    };
    let parts = [
        ("name was", &[old.name.clone()][..], &[new.name.clone()][..]),
        ("channel parameters were", &old.ports, &new.ports),
        ("channel statements were", &old.statements, &new.statements),
        ("variables were", &old.variables, &new.variables),
        ("rebuilt parameters were", &rebuilt(old), &rebuilt(new)),
    ];
    let (what, old, new) = parts.into_iter().find(|(_, old, new)| old != new)?;
    Some(format!("its {what} [{}], and now [{}]", old.join(", "), new.join(", ")))
}
