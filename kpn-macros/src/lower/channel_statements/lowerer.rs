//! What is recorded while one body's channel statements are lowered: their suspension points, and
//! the tokens that each loop moves in a turn.

use super::point::Point;
use crate::generated::name_at;
use crate::lower::ends::End;
use crate::lower::markers;
use crate::lower::runs::{Count, Holding, Runs, Transfers, Turn};
use crate::scopes::spelling;
use crate::syntax::{Kind, Signature};
use proc_macro2::Span;
use syn::spanned::Spanned;
use syn::{Block, Expr, Stmt};

/// A body without the statements that Rust lacks.
pub struct Body {
    pub block: Block,
    /// The place of each suspension point.
    pub points: Vec<Span>,
    /// What each does, and at which port. Snapshots store these words.
    pub statements: Vec<String>,
    /// For each port, whether a channel statement or an instance names it.
    pub used_ports: Vec<bool>,
    pub reconfigures: bool,
    pub selects: bool,
}

/// Lowers the channel statements of one body, and numbers their suspension points.
pub struct Lowerer {
    pub is_plain: bool,
    port_names: Vec<String>,
    points: Vec<(Span, String)>,
    /// The declaration of each `select`'s `Selector`. That lasts as long as the process, so that
    /// the arms take turns however the statement is reached again.
    pub selectors: Vec<Stmt>,
    /// None in a blocking process, which publishes each token by itself.
    pub(super) runs: Option<Runs>,
    /// What the innermost loop's body has done so far.
    pub(super) transfers: Transfers,
    /// Whether statements are being lowered for a turn of a run, in which none suspends.
    pub(super) is_in_run: bool,
    /// The number of `v <- ..items` in that turn so far whose count is told by the type of the
    /// items.
    pub(super) witnesses: usize,
}

impl Lowerer {
    pub fn new(signature: &Signature) -> Self {
        let is_plain = signature.kind == Kind::Plain;
        let holding = match signature.batched {
            Some(_) => Holding::Always,
            None if signature.is_declared_pure() => Holding::InertTokens,
            None => Holding::Arithmetic,
        };
        let runs = (signature.kind != Kind::Blocking).then_some(Runs { is_plain, holding });
        let port_names = signature.ports().map(|port| spelling(&port.name)).collect();
        let (points, selectors, transfers) = Default::default();
        Lowerer {
            is_plain,
            port_names,
            points,
            selectors,
            runs,
            transfers,
            is_in_run: false,
            witnesses: 0,
        }
    }

    /// Starts to count the transfers of a loop's body. Pass the result to [`Lowerer::leave_loop`].
    pub fn enter_loop(&mut self) -> Transfers {
        std::mem::take(&mut self.transfers)
    }

    /// Ends a loop's body, and returns its transfers if the loop may have runs. `receives` says
    /// that it is a loop over a channel.
    ///
    /// If its `count` of turns is known, the transfers also count as part of the turn around it. If
    /// not, that turn may move any number of tokens, and the loops around it can have no runs.
    pub fn leave_loop(
        &mut self,
        outer: Transfers,
        receives: bool,
        count: Option<Count>,
    ) -> Option<Transfers> {
        let own = std::mem::replace(&mut self.transfers, outer);
        if own.is_empty() && !receives {
            return None;
        }
        match count.filter(|_| self.may_repeat_transfers()) {
            Some(count) => self.transfers.add_counted(&own, count),
            None => self.forbid_runs(),
        }
        (self.runs.is_some() && own.is_bounded()).then_some(own)
    }

    /// Ends the body of `for i in 0..bundle.len()`, which counts as part of the turn around it.
    pub fn leave_sweep(&mut self, outer: Transfers, bundle: usize) {
        let own = std::mem::replace(&mut self.transfers, outer);
        self.transfers.add_sweep(own, bundle);
    }

    /// Keeps the loops around this place from having runs.
    pub fn forbid_runs(&mut self) {
        self.transfers.make_unbounded();
    }

    /// Starts or ends the copy of a loop's body that a run uses.
    pub fn set_in_run(&mut self, is_in_run: bool) {
        (self.is_in_run, self.witnesses) = (is_in_run, 0);
    }

    pub(super) fn may_repeat_transfers(&self) -> bool {
        self.runs.is_some_and(Runs::may_repeat_transfers)
    }

    /// In a turn of a run, has `0..bundle.len()` name the port, whose width may be a constant
    /// there.
    pub fn sweep_port(&self, range: &mut Expr, bundle: usize) {
        if let (Expr::Range(syn::ExprRange { end: Some(end), .. }), true) = (range, self.is_in_run)
        {
            let port = name_at("port", bundle, end.span());
            **end = tree_at!(end.span()=> #port.len());
        }
    }

    /// A loop that is not over a channel, with runs of `turn` if it can have them.
    pub fn repetition(&self, repeat: Expr, turn: Option<Turn>) -> Expr {
        match self.runs.zip(turn) {
            Some((runs, turn)) => runs.add_to(repeat, turn),
            None => repeat,
        }
    }

    /// Declares the selectors at the start of `body`, and returns whether there are any.
    pub fn declare_selectors(&self, body: &mut Block) -> bool {
        body.stmts.splice(..0, self.selectors.iter().cloned());
        !self.selectors.is_empty()
    }

    pub fn into_points(self) -> (Vec<Span>, Vec<String>) {
        self.points.into_iter().unzip()
    }

    /// The words by which snapshots know a statement.
    pub fn describe(&self, verb: &str, port: usize) -> String {
        format!("{verb} {}", self.port_names[port])
    }

    /// Returns the number of the new suspension point.
    pub fn add_point(&mut self, span: Span, description: String) -> usize {
        self.points.push((span, description));
        self.points.len()
    }

    /// Adds a suspension point at this end. If it is a lane, `out` gets the `let` that evaluates
    /// its index.
    pub(super) fn point(
        &mut self,
        verb: &'static str,
        End { port, lane, span, .. }: End,
        out: &mut Vec<Stmt>,
    ) -> Point {
        let number = self.add_point(span, self.describe(verb, port));
        let lane = lane.map(|index| {
            let (lane, port) = (name_at("lane", number, span), name_at("port", port, span));
            out.push(tree_at!(span=> let #lane = __kahn::lane(#index, #port.len());));
            lane
        });
        Point { number, port, lane, span }
    }

    /// The marker at which a plain process resumes. Any other resumes at its `await`.
    pub(super) fn resumption(&self, point: &Point) -> Option<Stmt> {
        self.is_plain.then(|| markers::resumption(point.number))
    }
}
