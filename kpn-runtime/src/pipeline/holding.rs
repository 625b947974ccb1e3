//! Appends the steps that hold something, each with the [`Keeper`] of its kind of pipeline.

use super::hooks::Keeper;
use super::methods::Pipeline;
use super::step::{StepName, unknown};
use super::steps::fold_by_key::{self, FoldedStates};
use super::steps::serial::{self, Chunking, FirstItems, Transform};
use super::steps::timed::{self, Timed};
use std::hash::Hash;

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    pub(crate) fn kept_serial<U: Send + 'a, X: Transform<T, U> + 'a>(
        self,
        name: StepName,
        needs: impl FnOnce(u64) -> u64 + Send + 'a,
        transform: X,
        keeper: impl Keeper<X> + 'a,
    ) -> Pipeline<'a, U> {
        self.then(needs, move |plan, input| serial::add(plan, name, input, transform, keeper))
    }

    pub(crate) fn kept_timed<U: Send + 'a, X: Timed<T, U> + 'a>(
        self,
        name: StepName,
        timed: X,
        keeper: impl Keeper<X> + 'a,
    ) -> Pipeline<'a, U> {
        self.then(unknown, move |plan, input| timed::add(plan, name, input, timed, keeper))
    }

    pub(crate) fn kept_take(
        self,
        name: StepName,
        n: usize,
        keeper: impl Keeper<FirstItems> + 'a,
    ) -> Self {
        self.kept_serial(name, move |limit| limit.min(n as u64), FirstItems(n), keeper)
    }

    pub(crate) fn kept_chunks(
        self,
        name: StepName,
        chunking: Chunking<T>,
        keeper: impl Keeper<Chunking<T>> + 'a,
    ) -> Pipeline<'a, Vec<T>> {
        let length = chunking.length as u64;
        let needs = move |limit: u64| limit.saturating_mul(length);
        self.kept_serial(name, needs, chunking, keeper)
    }

    pub(crate) fn kept_fold<K: Hash + Eq + Send + 'a, S: Send + 'a>(
        self,
        name: StepName,
        key: impl FnMut(&T) -> K + Send + 'a,
        init: impl Fn() -> S + Send + Sync + 'a,
        f: impl Fn(&mut S, T) + Send + Sync + 'a,
        keeper: impl Keeper<FoldedStates<K, S>> + 'a,
    ) -> Pipeline<'a, (K, S)> {
        self.then(unknown, move |plan, input| {
            fold_by_key::add(plan, name, input, key, init, f, keeper)
        })
    }
}
