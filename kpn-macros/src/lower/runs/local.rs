//! Moves a variable out of an exclusive process's future for the length of a run.
//!
//! An `async` block keeps its variables in memory, with a flag for each that may have been moved.
//! A loop that changes one must store it in each turn, and so is not vectorised. A local that
//! lives through no `await` stays in registers.

use super::closures::OpenTypes;
use crate::lower::sugar;
use crate::scopes;
use syn::{Block, Expr, Ident, Pat, Stmt};

/// A variable that a run may move away and back, since nothing can borrow it meanwhile.
pub enum Local {
    /// The iterator of a `for`. It is worth moving only if it is small.
    Iterator(Ident),
    /// The state of a fold, which each turn moves anyway.
    State(Ident),
}

impl Local {
    /// The state, if all that `for pattern in …` does is `state = f(state, x)`. The call has only
    /// names in it, so no `break` or `return` can leave the run while the state is away.
    pub fn folded(body: &Block, pattern: &Pat, outside: &OpenTypes) -> Option<Local> {
        let [Stmt::Expr(Expr::Assign(assignment), _)] = &body.stmts[..] else { return None };
        let (state, Expr::Call(call)) = (name_of(&assignment.left)?, &*assignment.right) else {
            return None;
        };
        let arguments: Vec<&Ident> = call.args.iter().map(name_of).collect::<Option<_>>()?;
        let is_fold = matches!(*call.func, Expr::Path(_)) && arguments.contains(&state);
        let is_outside = outside.contains_key(&state.to_string())
            && scopes::bindings(pattern).iter().all(|it| it.ident != *state);
        (is_fold && is_outside).then(|| Local::State(state.clone()))
    }

    /// Makes `{ name = { let mut name = name; turns; name }; }`.
    pub fn around(self, turns: Block) -> Block {
        let (Local::Iterator(name) | Local::State(name)) = self;
        let moved = tree_at!(name.span()=> let mut #name = #name;);
        let result = sugar::statement(tree_at!(name.span()=> #name));
        let mut restore: syn::ExprAssign = tree_at!(name.span()=> #name = ());
        let turns = sugar::statement(sugar::expression(turns));
        *restore.right = sugar::block(vec![moved, turns, result]);
        sugar::braces(vec![Stmt::Expr(Expr::Assign(restore), Some(Default::default()))])
    }
}

fn name_of(expression: &Expr) -> Option<&Ident> {
    if let Expr::Path(it) = expression { it.path.get_ident() } else { None }
}
