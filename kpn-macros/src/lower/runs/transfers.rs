//! The channel statements in a loop's body, and the most tokens that they move in one turn.

use super::policy::MOST_TRANSFERS;
use crate::generated::name;
use crate::lower::channel_statements::End;
use crate::syntax::Direction;
use proc_macro2::{Ident, Literal, TokenStream};

#[derive(Clone, Default)]
pub struct Transfers {
    statements: Vec<Transfer>,
    /// Whether a turn may move any number of tokens.
    is_unbounded: bool,
    /// The bundle of each *sweep*, which is an inner loop `for i in 0..bundle.len()`.
    sweeps: Vec<usize>,
    /// How many of the process's values must have been declared for the counts to be evaluated.
    values_needed: Option<usize>,
}

/// The turns of an inner loop, which are the same each time that it is reached.
pub struct Count {
    pub turns: TokenStream,
    /// One more than the number of the last of the process's values that `turns` names.
    pub values_needed: usize,
}

#[derive(Clone)]
pub struct Transfer {
    pub port: usize,
    pub direction: Direction,
    pub is_bundle: bool,
    pub span: proc_macro2::Span,
    /// Whether its lane is the variable of the sweep around it, and so never the same twice.
    is_swept: bool,
    /// The bundle for each of whose lanes it may use the same channel again.
    repeats: Option<usize>,
    /// The turns of each counted loop around it.
    counts: Vec<TokenStream>,
    /// Whether it is a `v <- ..items`, which sends as many tokens as the type of `items` says.
    sends_items: bool,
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
            counts: Vec::new(),
            sends_items: false,
        });
    }

    /// Adds a `target <- ..items`.
    pub fn add_items(&mut self, target: &End) {
        self.add(target, Direction::Out);
        self.statements.last_mut().into_iter().for_each(|it| it.sends_items = true);
    }

    /// Adds those in the body of an inner loop that takes `count` turns.
    pub fn add_counted(&mut self, body: &Transfers, count: Count) {
        self.is_unbounded |= body.is_unbounded || body.uses_bundle() || !body.sweeps.is_empty();
        self.values_needed =
            self.values_needed.max(body.values_needed).max(Some(count.values_needed));
        for mut transfer in body.statements.iter().cloned() {
            transfer.counts.push(count.turns.clone());
            self.statements.push(transfer);
        }
    }

    /// If there is a counted loop, the most values that any one needs.
    pub fn values_needed(&self) -> Option<usize> {
        self.values_needed
    }

    /// The witnesses of the types of the `items` that are sent, in order.
    pub fn witnesses(&self) -> Vec<Ident> {
        let sends = self.statements.iter().filter(|it| it.sends_items);
        Vec::from_iter((0..sends.count()).map(items_witness))
    }

    /// Adds those in the body of a sweep over `bundle`.
    pub fn add_sweep(&mut self, body: Transfers, bundle: usize) {
        self.is_unbounded |= body.is_unbounded || !body.sweeps.is_empty();
        self.sweeps.push(bundle);
        self.values_needed = self.values_needed.max(body.values_needed);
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
        // A sweep has a copy of the turn for each width, and a witness can stand for only one.
        let has_witness_twice = !self.sweeps.is_empty() && !self.witnesses().is_empty();
        !self.is_unbounded && !has_witness_twice && self.statements.len() <= MOST_TRANSFERS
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
        let (mut once, mut terms) = (0, Vec::new());
        let mut witnesses = self.witnesses().into_iter();
        for transfer in &self.statements {
            let witness = if transfer.sends_items { witnesses.next() } else { None };
            if transfer.port != port {
                continue;
            }
            let (index, bundle) = (name("port", port), transfer.repeats.map(|it| name("port", it)));
            let items = witness.map(|witness| code!(__kahn::most_items(&#witness, #index)));
            let factors = Vec::from_iter(transfer.counts.iter().cloned().chain(items));
            match (bundle.map(|bundle| code!(#bundle.len())), factors.is_empty()) {
                (None, true) => once += 1,
                (Some(width), true) => terms.push(width),
                (width, false) => terms.push(code!(__kahn::product([#(#factors,)* #width]))),
            }
        }
        let number = Literal::usize_unsuffixed(once);
        (once != 1 || !terms.is_empty()).then(|| code!((#number #(+ #terms)*)))
    }
}

/// Stands for the type of the items in a turn's `number`th `v <- ..items`.
pub fn items_witness(number: usize) -> Ident {
    name("sent", number)
}
