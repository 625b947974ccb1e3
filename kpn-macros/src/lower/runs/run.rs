//! Writes one run. In outline, for a loop with an input `u` and an output `v`:
//!
//! ```text
//! let turns = fewer(u.ready(), v.ready());
//! if is_run(turns) {
//!     let (mut u, mut v) = (u.run(turns), v.run(turns));
//!     for _ in 0..turns { body }
//! }
//! ```

use super::closures::OpenTypes;
use super::copy;
use super::holding::{Runs, Shortness};
use super::local::Local;
use super::policy::FIXED_WIDTHS;
use super::port::{Buffer, RunPort};
use super::transfers::{Basis, Transfers, slice_length};
use crate::generated::{self, name};
use crate::lower::markers::RUN_LABEL;
use crate::lower::sugar;
use crate::syntax::Direction;
use crate::syntax::tokens::any_word;
use proc_macro2::{Ident, Literal, Span};
use quote::ToTokens;
use syn::{Block, Expr, Label, Lifetime, Stmt};

/// The generated variable that says whether a run holds its tokens back.
const HOLDS_BACK: &str = "__kahn_holds_back";

/// Whether a lowered body has a run that may hold its tokens back, as one over stored items does.
pub fn may_be_vectorised(body: &Block) -> bool {
    any_word(body.to_token_stream(), &|word| word == HOLDS_BACK || word == "send_each")
}

impl Runs {
    /// The statement that takes as many turns as the ports allow. `label` is the loop's, which gets
    /// one if it has none. `windows` names a port that is read through a buffer, and `local` a
    /// variable that is moved into the run and back.
    pub(super) fn run(
        self,
        label: &mut Option<Label>,
        turn: Stmt,
        transfers: &Transfers,
        outside: &OpenTypes,
        windows: Option<(usize, &Buffer)>,
        local: Option<Local>,
    ) -> Option<Stmt> {
        let mut turn = sugar::braces(vec![turn]);
        let own = label.as_ref().map_or_else(|| generated::label("turns", 0), |it| it.name.clone());
        copy::label_breaks(&mut turn, &own);
        let Shortness { declarations, condition, checked_turn } =
            self.shortness(&turn, transfers, outside)?;
        let holds_back = Ident::new(HOLDS_BACK, Span::mixed_site());
        let decision = condition.as_ref().map(|it| code!(let #holds_back = #it;));
        let holds_back = if condition.is_some() { code!(#holds_back) } else { code!(false) };
        let ports = Vec::from_iter(transfers.ports().into_iter().map(|transfer| RunPort {
            is_plain: self.is_plain,
            holds_back: holds_back.clone(),
            per_turn: transfers.per_turn(transfer.port),
            buffer: windows.filter(|it| it.0 == transfer.port).map(|it| it.1),
            transfer,
        }));
        let turns = ports.iter().map(RunPort::ready).reduce(|a, b| code!(__kahn::fewer(#a, #b)))?;
        let input = ports.iter().find(|it| it.transfer.direction == Direction::In);
        // A process that gets a token at a time should find out quickly that there is no run.
        let mut may_run = match (self.is_plain, input) {
            (true, Some(_)) => code!(__kahn_has_many && #holds_back),
            (true, None) => holds_back,
            (false, Some(input)) => {
                let ready = input.ready();
                code!(__kahn::is_run(#ready))
            }
            (false, None) => code!(true),
        };
        if let Some(Local::Iterator(iterator)) = &local {
            may_run.extend(code!(&& __kahn::is_small(&#iterator)));
        }
        let counts_slice = transfers.bases().iter().any(|it| matches!(it, Basis::Slice(_)));
        let slice_length = windows.filter(|_| counts_slice).map(|(_, Buffer { name, .. })| {
            let length = slice_length();
            code!(let #length = __kahn::Window::length(&#name);)
        });
        let marker = Lifetime::new(&format!("'{RUN_LABEL}"), Span::mixed_site());
        let mut run: Expr = tree_at!(Span::mixed_site()=> #marker: {
            #declarations
            #slice_length
            #decision
            if #may_run {
                let __kahn_turns = #turns;
                if __kahn::is_run(__kahn_turns) {}
            }
        });
        let any_width = self.counted_loop(&ports, checked_turn, None)?;
        let mut loops = self.by_width(&ports, transfers, &turn, any_width)?;
        if let Some(local) = local {
            loops = local.around(loops);
        }
        *innermost_block(&mut run)? = loops;
        *label = Some(Label { name: own, colon_token: syn::Token![:](Span::mixed_site()) });
        Some(sugar::statement(run))
    }

    /// If the turn has a sweep, chooses between `any_width` and a loop for each fixed width.
    fn by_width(
        self,
        ports: &[RunPort<'_>],
        transfers: &Transfers,
        turn: &Block,
        any_width: Block,
    ) -> Option<Block> {
        let bundles =
            Vec::from_iter(transfers.swept_bundles().into_iter().map(|it| name("port", it)));
        let widths = bundles.iter().map(|bundle| code!(#bundle.len()));
        let Some(width) = widths.reduce(|a, b| code!(__kahn::same_width(#a, #b))) else {
            return Some(any_width);
        };
        let literals = FIXED_WIDTHS.map(Literal::usize_unsuffixed);
        let mut choice: syn::ExprMatch =
            tree_at!(Span::mixed_site()=> match #width { #(#literals => {},)* _ => {}, });
        for (arm, width) in choice.arms.iter_mut().zip(FIXED_WIDTHS) {
            let mut fixed = self.counted_loop(ports, turn.clone(), Some(width))?;
            let width = Literal::usize_unsuffixed(width);
            let constant = |it| tree_at!(Span::mixed_site()=> let #it = #it.with_width(#width););
            fixed.stmts.splice(..0, bundles.iter().map(constant));
            *arm.body = sugar::expression(fixed);
        }
        *choice.arms.last_mut()?.body = sugar::expression(any_width);
        Some(sugar::braces(vec![sugar::statement(Expr::Match(choice))]))
    }

    /// Opens the ports' runs and takes the turns. `width` is that of the bundles, if it is fixed.
    fn counted_loop(
        self,
        ports: &[RunPort<'_>],
        turn: Block,
        width: Option<usize>,
    ) -> Option<Block> {
        let lend = (!self.is_plain).then(|| {
            code! {
                let mut __kahn_lent = __kahn::LentPorts::borrow();
                let mut __kahn_ports = __kahn::LentPorts::ports(&mut __kahn_lent);
            }
        });
        let runs = ports.iter().map(|port| port.open(width));
        let mut block: Block = tree_at!(Span::mixed_site()=> {
            let __kahn_turns = __kahn::counted(__kahn_turns);
            #lend
            #(#runs)*
            for _ in 0..__kahn_turns {}
        });
        let Stmt::Expr(Expr::ForLoop(repeat), _) = block.stmts.last_mut()? else { return None };
        repeat.body = turn;
        Some(block)
    }
}

/// The empty block that ends `expr`. The user's code is put there as a tree, since printing and
/// parsing it again would lose the groups that keep a macro's fragments whole.
fn innermost_block(expr: &mut Expr) -> Option<&mut Block> {
    let block = match expr {
        Expr::Block(it) => &mut it.block,
        Expr::If(it) => &mut it.then_branch,
        _ => return None,
    };
    if block.stmts.is_empty() {
        return Some(block);
    }
    let Stmt::Expr(last, _) = block.stmts.last_mut()? else { return None };
    innermost_block(last)
}
