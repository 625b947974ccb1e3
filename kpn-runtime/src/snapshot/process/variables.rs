//! Saves and loads the variables of a state, by their names in the source.
//!
//! The macro writes a closure that shows each variable of the process to a [`Variables`], which
//! saves it, loads it or hashes it. Only those that are *live* at the process's suspension point
//! are treated so. Any other is emptied.

use super::ArgumentPrint;
use crate::encoding::{self, Unfit};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// What the macro knows of a durable process's source. A snapshot stores the names and the
/// statements, and a later run compares them with its own to see whether the process has changed.
pub struct Outline {
    /// Its channel statements, in order.
    pub statements: &'static [&'static str],
    /// The names of its parameters, and of the variables that it keeps, sorted.
    pub variables: &'static [&'static str],
    /// For each rebuilt parameter, in order: its place among the parameters, and its index in
    /// `variables`.
    pub rebuilt: &'static [(usize, usize)],
    /// For each suspension point, the indices of the variables that have a value there. The start
    /// comes first, then the channel statements, and then the anchors.
    pub live: &'static [&'static [usize]],
}

impl Outline {
    /// Of a source or a sink.
    pub(super) const EXTERNAL: Outline =
        Outline { statements: &[], variables: &["position"], rebuilt: &[], live: &[&[0]] };

    pub(crate) fn is_anchor(&self, point: u32) -> bool {
        point as usize > self.statements.len()
    }
}

/// One variable's encoded value. Snapshots store this, so its form cannot change.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedVariable {
    /// Its place among the outline's variables.
    pub(crate) index: usize,
    #[serde(with = "serde_bytes")]
    pub(crate) value: Vec<u8>,
}

pub(super) enum Action<'a> {
    Save(&'a mut Vec<SavedVariable>),
    Load(&'a [SavedVariable]),
    /// With `reloads`, each variable is first saved and read back.
    Fingerprint {
        print: &'a mut ArgumentPrint,
        reloads: bool,
    },
}

/// Visits each variable of a state, in the outline's order.
pub struct Variables<'a> {
    outline: &'a Outline,
    live: &'a [usize],
    action: Action<'a>,
    /// The first error. Later variables are passed over.
    fault: Option<String>,
}

impl<'a> Variables<'a> {
    pub(super) fn new(
        outline: &'a Outline,
        point: u32,
        action: Action<'a>,
    ) -> Result<Self, String> {
        let live = outline.live.get(point as usize).ok_or("has fewer `reconfigure` blocks")?;
        Ok(Variables { outline, live, action, fault: None })
    }

    pub(super) fn finish(self) -> Result<(), String> {
        self.fault.map_or(Ok(()), Err)
    }

    /// Visits a rebuilt parameter. Returns whether the variable is live.
    pub fn rebuilt<T>(&mut self, index: usize, slot: &mut Option<T>) -> bool {
        let is_live = self.live.binary_search(&index).is_ok();
        if !is_live {
            *slot = None;
        }
        is_live
    }

    /// Visits a variable that is saved in the form `S`.
    pub(crate) fn visit<T, S: Serialize + DeserializeOwned>(
        &mut self,
        index: usize,
        slot: &mut Option<T>,
        save: fn(T) -> Result<S, Unfit>,
        load: fn(S) -> Result<T, Unfit>,
    ) {
        if !self.rebuilt(index, slot) || self.fault.is_some() {
            return;
        }
        let outcome = match (&mut self.action, slot.take()) {
            (Action::Load(saved), _) => match saved.iter().find(|it| it.index == index) {
                Some(saved) => {
                    encoding::decode(&saved.value).and_then(load).map(|it| *slot = Some(it))
                }
                None => Err(Unfit::new("it was not needed there before, and so was not saved")),
            },
            (Action::Save(saved), Some(value)) => save(value)
                .and_then(encoding::encode_checked)
                .map(|value| saved.push(SavedVariable { index, value })),
            (Action::Fingerprint { print, reloads }, Some(value)) => save(value)
                .and_then(|form| if *reloads { reload(form) } else { Ok(form) })
                .and_then(|form| print.add(index, &form)),
            (_, None) => Ok(()),
        };
        self.fault = outcome.err().map(|unfit| self.describe(index, &unfit));
    }

    /// Whether the variable was saved in the form `S`. `None` unless variables are being loaded.
    pub(crate) fn was_saved_as<S>(&self, index: usize) -> Option<bool>
    where
        S: Serialize + DeserializeOwned,
    {
        let Action::Load(saved) = self.action else { return None };
        Some(saved.iter().any(|it| it.index == index && encoding::decode::<S>(&it.value).is_ok()))
    }

    fn describe(&self, index: usize, unfit: &Unfit) -> String {
        let name = self.outline.variables[index];
        match self.action {
            Action::Load(_) => format!("has a variable `{name}` that does not fit: {unfit}"),
            _ => format!("has a variable `{name}` that cannot be saved: {unfit}"),
        }
    }
}

fn reload<S: Serialize + DeserializeOwned>(form: S) -> Result<S, Unfit> {
    encoding::decode(&encoding::encode_checked(form)?)
}
