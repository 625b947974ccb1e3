//! The channel statements in a loop's body, and the most tokens that they move in one turn.

use super::policy::MOST_TRANSFERS;
use crate::generated::name;
use crate::lower::channel_statements::End;
use crate::syntax::Direction;
use proc_macro2::{Literal, TokenStream};

#[derive(Default)]
pub struct Transfers {
    statements: Vec<Transfer>,
    /// Whether a turn may move any number of tokens.
    is_unbounded: bool,
    /// The bundle of each *sweep*, which is an inner loop `for i in 0..bundle.len()`.
    sweeps: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Transfer {
    pub port: usize,
    pub direction: Direction,
    pub is_bundle: bool,
    pub span: proc_macro2::Span,
    /// Whether its lane is the variable of the sweep around it, and so never the same twice.
    is_swept: bool,
    /// The bundle for each of whose lanes it may use the same channel again.
    repeats: Option<usize>,
}

impl Transfers {
    pub fn add(&mut self, end: &End, direction: Direction) {
        let (port, is_bundle, is_swept) = (end.port, end.lane.is_some(), end.is_swept);
        self.statements.push(Transfer {
            port,
            direction,
            is_bundle,
            span: end.span,
            is_swept,
            repeats: None,
        });
    }

    /// Adds those in the body of a sweep over `bundle`.
    pub fn add_sweep(&mut self, body: Transfers, bundle: usize) {
        self.is_unbounded |= body.is_unbounded || !body.sweeps.is_empty();
        self.sweeps.push(bundle);
        let repeated = |it: Transfer| Transfer { repeats: (!it.is_swept).then_some(bundle), ..it };
        self.statements.extend(body.statements.into_iter().map(repeated));
    }

    pub fn make_unbounded(&mut self) {
        self.is_unbounded = true;
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty() && !self.is_unbounded
    }

    pub fn is_bounded(&self) -> bool {
        !self.is_unbounded && self.statements.len() <= MOST_TRANSFERS
    }

    pub fn uses_bundle(&self) -> bool {
        self.statements.iter().any(|it| it.is_bundle)
    }

    /// The bundles that are used or swept, if there is a sweep.
    pub fn swept_bundles(&self) -> Vec<usize> {
        let used = self.statements.iter().filter(|it| it.is_bundle && !self.sweeps.is_empty());
        let mut bundles = Vec::from_iter(used.map(|it| it.port).chain(self.sweeps.clone()));
        bundles.sort_unstable();
        bundles.dedup();
        bundles
    }

    /// One statement for each port that is used, in the order of the ports.
    pub fn ports(&self) -> Vec<Transfer> {
        let mut ports = self.statements.clone();
        ports.sort_by_key(|it| it.port);
        ports.dedup_by_key(|it| it.port);
        ports
    }

    /// The most tokens that a turn moves on a port, or on any one of its lanes; none for just one.
    pub fn per_turn(&self, port: usize) -> Option<TokenStream> {
        let own = || self.statements.iter().filter(|it| it.port == port);
        let once = own().filter(|it| it.repeats.is_none()).count();
        let bundles = own().filter_map(|it| Some(name("port", it.repeats?)));
        let number = Literal::usize_unsuffixed(once);
        (once != 1 || own().count() > 1).then(|| code!((#number #(+ #bundles.len())*)))
    }
}
