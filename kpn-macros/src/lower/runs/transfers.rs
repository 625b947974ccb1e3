//! Counts the most tokens that one turn of a loop moves on each port.
//!
//! A *transfer* is a channel statement in the loop's body. In `for x in u { v <- x; for _ in 0..n {
//! v <- 0; } }` a turn moves `1 + n` tokens on `v`, so a run may have as many turns as that goes
//! into the room in `v`'s span.

use super::policy::MOST_TRANSFERS;
use crate::generated::name;
use crate::lower::ends::End;
use crate::syntax::Direction;
use proc_macro2::{Ident, Literal, TokenStream};
use syn::Expr;

/// The transfers of one loop's body.
#[derive(Clone, Default)]
pub struct Transfers {
    statements: Vec<Transfer>,
    /// Whether a turn may move any number of tokens.
    is_unbounded: bool,
    /// The bundle of each *sweep*, which is an inner loop `for i in 0..bundle.len()`.
    sweeps: Vec<usize>,
    /// What the counts of its inner loops depend on.
    bases: Vec<Basis>,
}

/// The most turns of an inner loop, or items of an iterator, each time that it is reached.
pub struct Count {
    pub most: TokenStream,
    pub basis: Basis,
}

/// What a [`Count`] depends on, which must be in scope where the run starts. The numbers are the
/// checker's indices of variables, in the order of their declarations.
#[derive(Clone, Copy)]
pub enum Basis {
    /// Constants, and immutable variables whose numbers are below this.
    ValuesBelow(usize),
    /// The length of this slice, which a loop over windows or chunks shows.
    Slice(usize),
}

#[derive(Clone)]
pub struct Transfer {
    pub port: usize,
    pub direction: Direction,
    pub is_bundle: bool,
    pub span: proc_macro2::Span,
    /// Whether its lane is the variable of the sweep around it, and so never the same twice.
    is_swept: bool,
    /// The bundle of the sweep around it, if each turn of that may use this same channel again.
    repeats: Option<usize>,
    /// The turns of each counted loop around it.
    counts: Vec<TokenStream>,
    /// Whether it is a `v <- ..items`, which sends as many tokens as the type of `items` says.
    has_witness: bool,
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
            has_witness: false,
        });
    }

    /// Adds a `target <- ..items`. Without a `count`, the type of the items must bound their
    /// number.
    pub fn add_items(&mut self, target: &End, count: Option<Count>) {
        let mut send = Transfers::default();
        send.add(target, Direction::Out);
        match count {
            Some(count) => self.add_counted(&send, count),
            None => {
                send.statements[0].has_witness = true;
                self.statements.append(&mut send.statements);
            }
        }
    }

    /// Adds those in the body of an inner loop that has a `count`.
    pub fn add_counted(&mut self, body: &Transfers, count: Count) {
        self.is_unbounded |= body.is_unbounded || body.uses_bundle() || !body.sweeps.is_empty();
        self.bases.extend(body.bases.iter().chain([&count.basis]));
        for mut transfer in body.statements.iter().cloned() {
            transfer.counts.push(count.most.clone());
            self.statements.push(transfer);
        }
    }

    pub fn bases(&self) -> &[Basis] {
        &self.bases
    }

    /// The witnesses of the types of the `items` that are sent, in order.
    pub fn witnesses(&self) -> Vec<Ident> {
        let sends = self.statements.iter().filter(|it| it.has_witness);
        Vec::from_iter((0..sends.count()).map(items_witness))
    }

    /// Adds those in the body of a sweep over `bundle`.
    pub fn add_sweep(&mut self, body: Transfers, bundle: usize) {
        self.is_unbounded |= body.is_unbounded || !body.sweeps.is_empty();
        self.sweeps.push(bundle);
        self.bases.extend(body.bases);
        let repeated = |it: Transfer| Transfer { repeats: (!it.is_swept).then_some(bundle), ..it };
        self.statements.extend(body.statements.into_iter().map(repeated));
    }

    pub fn make_unbounded(&mut self) {
        self.is_unbounded = true;
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty() && !self.is_unbounded
    }

    /// Whether the tokens of a turn can be counted before a run, and the turn is small enough to
    /// copy.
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

    /// An expression for the most tokens that a turn moves on a port, or on any one of its lanes.
    /// `None` if that is just one.
    pub fn per_turn(&self, port: usize) -> Option<TokenStream> {
        let (mut once, mut terms) = (0, Vec::new());
        let mut witnesses = self.witnesses().into_iter();
        for transfer in &self.statements {
            let witness = if transfer.has_witness { witnesses.next() } else { None };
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

/// Names the length of the slices in a run of windows or chunks.
pub fn slice_length() -> Ident {
    name("slice_length", 0)
}

/// The `x` of `0..x.len()`, if that is what `range` is.
pub fn swept(range: &Expr) -> Option<&Expr> {
    let Expr::Range(syn::ExprRange { start, limits: syn::RangeLimits::HalfOpen(_), end, .. }) =
        range
    else {
        return None;
    };
    match (start.as_deref()?, end.as_deref()?) {
        (Expr::Lit(_), Expr::MethodCall(call)) if call.method == "len" => Some(&call.receiver),
        _ => None,
    }
}
