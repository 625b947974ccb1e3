//! The lints that a process allows.
//!
//! Each is allowed only where the language's style or the generated code would trip it, since the
//! attribute is an error under a `#![forbid]` of the same lint.

use crate::scopes::{is_binding, spelling};
use crate::syntax::Signature;
use crate::syntax::tokens::any_word;
use crate::visitors::visit::{self, Visit};
use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::{Block, Expr, Pat, Visibility};

/// What `clippy::too_many_arguments` permits by default.
const MOST_ARGUMENTS: usize = 7;

pub fn allowed(signature: &Signature, body: &Block) -> Option<TokenStream> {
    let mut style = Style::default();
    signature.parameters.iter().filter_map(|it| it.name()).for_each(|name| style.variable(name));
    style.visit_block(body);
    let is_public = matches!(signature.visibility, Visibility::Public(_));
    let panics =
        |word: &str| ["panic", "assert", "unwrap", "expect"].iter().any(|it| word.starts_with(it));
    let may_panic = is_public && any_word(body.to_token_stream(), &panics);
    let is_generic = !signature.generics.params.is_empty();
    let lints = [
        (style.has_capitals, code!(non_snake_case)),
        (style.reassigns, code!(clippy::assign_op_pattern)),
        (style.has_else, code!(clippy::branches_sharing_code, clippy::redundant_else)),
        (style.has_underscore, code!(clippy::no_effect_underscore_binding)),
        (style.has_underscore, code!(clippy::used_underscore_binding)),
        (may_panic, code!(clippy::missing_panics_doc)),
        (is_generic, code!(clippy::multiple_bound_locations, clippy::type_repetition_in_bounds)),
        (is_generic, code!(clippy::trait_duplication_in_bounds)),
        (signature.parameters.len() > MOST_ARGUMENTS, code!(clippy::too_many_arguments)),
    ];
    let lints: Vec<_> =
        lints.into_iter().filter_map(|(applies, it)| applies.then_some(it)).collect();
    (!lints.is_empty()).then(|| code!(#[allow(#(#lints),*)]))
}

#[derive(Default)]
struct Style {
    /// The thesis names channels and variables with capitals.
    has_capitals: bool,
    /// Generated code mentions variables that the user does not.
    has_underscore: bool,
    /// The thesis writes `x := x + 1`.
    reassigns: bool,
    /// The branches of an `if` may end in the same generated jump.
    has_else: bool,
}

impl Style {
    fn variable(&mut self, name: &Ident) {
        if !crate::generated::is_generated(name) {
            let name = spelling(name);
            self.has_capitals |= name.contains(char::is_uppercase);
            self.has_underscore |= name.starts_with('_');
        }
    }
}

impl Visit for Style {
    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        if is_binding(pattern) {
            self.variable(&pattern.ident);
        }
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        if let Pat::Ident(whole) = &local.pat
            && whole.ident != "None"
        {
            self.variable(&whole.ident);
        }
        visit::visit_local(self, local);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Assign(it) => self.reassigns |= matches!(*it.right, Expr::Binary(_)),
            Expr::If(it) if !matches!(*it.cond, Expr::Lit(_)) => {
                self.has_else |= it.else_branch.is_some()
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }
}
