//! Records where each name is declared and mentioned.
//!
//! A variable is kept across a suspension point only if later code mentions it. Of a macro that is
//! not known, any word in its tokens may be a mention.

use super::graph::{Meaning, Name, Site, Variable};
use super::splitter::Splitter;
use crate::generated::{self, name};
use crate::lower::items::repeated;
use crate::lower::markers::marker;
use crate::lower::sugar;
use crate::scopes::{self, Found, spelling};
use crate::syntax::attributes;
use crate::syntax::macros::{self, Arguments};
use crate::syntax::tokens::any_word;
use crate::visitors::visit_mut::VisitMut;
use proc_macro2::{Ident, Span};
use quote::ToTokens;
use syn::{Attribute, Expr, Local, Macro, Pat, Stmt};

/// An open scope.
#[derive(Clone, Copy)]
pub struct Scope {
    spellings: usize,
    names: usize,
}

impl Splitter {
    pub fn enter(&self) -> Scope {
        Scope { spellings: self.scopes.enter(), names: self.in_scope.len() }
    }

    pub fn leave(&mut self, scope: Scope) {
        self.scopes.leave(scope.spellings);
        for id in self.in_scope.drain(scope.names..) {
            self.graph.names[id].scope.end = self.graph.order.len();
        }
    }

    pub fn declared_since(&self, scope: Scope) -> Vec<usize> {
        self.in_scope[scope.names..].to_vec()
    }

    /// Adds a name to the graph and to the current scope, and returns its index.
    pub fn declare(&mut self, ident: &Ident, meaning: Meaning, attrs: Vec<Attribute>) -> usize {
        let id = self.add(ident, meaning, attrs);
        self.scopes.declare(ident, id);
        id
    }

    fn add(&mut self, ident: &Ident, meaning: Meaning, attrs: Vec<Attribute>) -> usize {
        let (id, start) = (self.graph.names.len(), self.graph.order.len());
        let (ident, home, mentions) = (ident.clone(), Some(self.region), Vec::new());
        self.graph.names.push(Name {
            ident,
            meaning,
            attrs,
            home,
            site: None,
            scope: start..start,
            mentions,
        });
        self.graph.regions[self.region].declared.grow_and_insert(id);
        self.in_scope.push(id);
        id
    }

    /// Declares the variables of a pattern, each of which is `like` the given one.
    pub fn pattern(&mut self, pattern: &Pat, like: Variable, attrs: &[Attribute]) {
        for binding in scopes::bindings(pattern) {
            let is_mutable = binding.mutability.is_some() && binding.by_ref.is_none();
            let may_guard = like.may_guard && !generated::is_generated(&binding.ident);
            let variable = Variable { is_mutable, may_guard, ..like };
            self.declare(
                &binding.ident,
                Meaning::Variable(variable),
                attributes::lint_levels(attrs),
            );
        }
    }

    /// Declares what a `let` binds, once its right side has been walked.
    pub fn local(&mut self, local: &Local) -> Vec<usize> {
        let scope = self.enter();
        if self.window_borrow(local).is_none() {
            let has_gap = |ty: &syn::Type| any_word(ty.to_token_stream(), &|word| word == "_");
            let is_typed = matches!(&local.pat, Pat::Type(it) if !has_gap(&it.ty));
            let is_deferred = local.init.is_none();
            let is_array = matches!(&local.pat, Pat::Ident(_) | Pat::Type(_))
                && local.init.as_ref().is_some_and(|init| is_array_of_literals(&init.expr));
            self.pattern(
                &local.pat,
                Variable { is_deferred, is_typed, is_array, may_guard: true, is_mutable: false },
                &local.attrs,
            );
        }
        self.declared_since(scope)
    }

    /// The marker that follows the declaration of `names` in a block that is cut.
    /// `before` are the block's statements so far.
    pub fn site(&mut self, names: &[usize], before: &[Stmt]) -> Option<Stmt> {
        names.first()?;
        let site = self.graph.sites.len();
        let exits = self.graph.exits.len();
        let mut earlier = before.iter().rev().skip(1).map_while(|statement| match statement {
            Stmt::Expr(expr, _) => Some(expr),
            _ => None,
        });
        let follows = earlier
            .find_map(|expr| marker("site", expr))
            .filter(|other| self.graph.sites[*other].exits == exits);
        self.graph.sites.push(Site {
            names: names.to_vec(),
            exits,
            follows,
            falls_through: true,
            is_in_value: self.is_in_value,
        });
        names.iter().for_each(|id| self.graph.names[*id].site = Some(site));
        Some(sugar::opaque(name("site", site).into_token_stream()))
    }

    /// Records a mention, if `path` is a name of the body. `is_write` says that it is only
    /// assigned.
    pub fn path(&mut self, path: &syn::ExprPath, is_write: bool) {
        let Some(ident) = path.path.get_ident().filter(|_| path.qself.is_none()) else { return };
        match self.scopes.find(ident) {
            Some(Found::Surely(id)) => self.mention(id, ident.span(), is_write && !self.in_closure),
            Some(Found::Perhaps(id)) => self.mention(id, ident.span(), false),
            None => {}
        }
    }

    fn mention(&mut self, id: usize, span: Span, is_write: bool) {
        let name = &mut self.graph.names[id];
        let is_open = name.variable().is_some_and(|variable| !variable.is_typed);
        if let Meaning::Repeated { mentions, .. } = &name.meaning {
            for other in mentions.clone() {
                self.mention(other, span, false);
                // A window's slice is borrowed at the top of the region, even for unreachable code.
                if self.hint.is_none() && generated::is_generated(&self.graph.names[other].ident) {
                    self.graph.regions[self.region].read.grow_and_insert(other);
                }
            }
        }
        if let Some(hint) = &mut self.hint {
            hint.grow_and_insert(id);
        } else {
            self.graph.names[id].mentions.push((self.graph.exits.len(), span));
            let region = &mut self.graph.regions[self.region];
            region.mentioned.grow_and_insert(id);
            match &mut self.assigned {
                Some(assigned) if is_write => assigned.grow_and_insert(id),
                Some(assigned) if !assigned.contains(id) => region.read.grow_and_insert(id),
                _ => {}
            }
        }
        // rustc may need this variable's type here, and so needs the earlier hints that could tell
        // it.
        if is_open && self.hint.is_none() {
            self.open_hints.retain(|hint| {
                let hint = &mut self.graph.hints[*hint];
                hint.is_needed = hint.region == self.region && hint.mentioned.contains(id);
                !hint.is_needed
            });
        }
    }

    /// The names that the tokens of a macro call or definition may mention.
    fn mentioned_by(&self, call: &Macro) -> Vec<(usize, Span)> {
        let mut words = Vec::new();
        macros::words(call.to_token_stream(), &mut words);
        let resolve = |(word, span): (String, Span)| {
            Some((self.scopes.find_text(&word, span)?.meaning(), span))
        };
        words.into_iter().filter_map(resolve).collect()
    }

    /// Whether the macro's name has its usual meaning, because the body has not defined it.
    fn is_standard(&self, call: &Macro) -> bool {
        let name = call.path.get_ident();
        name.is_none_or(|name| {
            self.scopes.find_text(&(spelling(name) + "!"), name.span()).is_none()
        })
    }

    pub fn call_macro(&mut self, call: &mut Macro) {
        let is_standard = self.is_standard(call);
        if is_standard && macros::is_inert(call) {
            return;
        }
        let arguments =
            (is_standard && macros::is_understood(call)).then(|| Arguments::parse(call));
        if let Some(mut arguments) = arguments.flatten() {
            for (word, span) in arguments.captures(call) {
                if let Some(found) = self.scopes.find_text(&word, span) {
                    self.mention(found.meaning(), span, false);
                }
            }
            // An assertion may skip its arguments.
            self.perhaps(|this| arguments.values().for_each(|value| this.visit_expr_mut(value)));
            arguments.write_back(call);
        } else {
            self.mentioned_by(call)
                .into_iter()
                .for_each(|(id, span)| self.mention(id, span, false));
            self.may_break();
            self.graph.has_unknown_macro = true;
        }
        if is_standard && macros::diverges(call) {
            (self.assigned, self.trusts_names) = (None, true);
        }
    }

    /// Records a `macro_rules!` in the body. Each region that calls it defines it again, and so
    /// mentions what it mentions.
    pub fn define_macro(&mut self, item: &syn::ItemMacro) {
        let Some(ident) = &item.ident else { return };
        let mut words = Vec::new();
        macros::words(item.mac.tokens.clone(), &mut words);
        self.graph.repeated_words.extend(words.into_iter().map(|(word, _)| word));
        let mentions = self.mentioned_by(&item.mac).into_iter().map(|(id, _)| id).collect();
        let definition = repeated(Stmt::Item(syn::Item::Macro(item.clone()))).into_token_stream();
        let id = self.add(ident, Meaning::Repeated { definition, mentions }, Vec::new());
        self.scopes.declare_text(spelling(ident) + "!", ident.span(), id);
    }

    /// The statement to put before a macro call that could shadow a variable, as `declare!(x)`
    /// could. The new `x` would be lost at the next exit, so each exit has rustc check that there
    /// is none. The runtime's `BindingMadeByAMacro` says how.
    pub fn rebinding_check(&mut self, call: &Macro) -> Option<Stmt> {
        if self.is_standard(call) && (macros::is_understood(call) || macros::is_inert(call)) {
            return None;
        }
        let suspects = self.mentioned_by(call).into_iter().map(|(id, _)| id);
        let mut suspects: Vec<_> =
            suspects.filter(|id| self.graph.names[*id].variable().is_some()).collect();
        suspects.sort_unstable();
        suspects.dedup();
        suspects.first()?;
        let check = generated::name_at(
            "check",
            self.graph.names.len(),
            syn::spanned::Spanned::span(&call.path),
        );
        let id = self.add(&check, Meaning::RebindingCheck(suspects), Vec::new());
        self.checks.push(id);
        Some(sugar::opaque(
            code_at!(check.span()=> let #check = __kahn::BindingMadeByAMacro::new();),
        ))
    }
}

/// Whether `expr` is `[0; n]`, `[[0.0; n]; m]` or the like.
fn is_array_of_literals(expr: &Expr) -> bool {
    matches!(expr, Expr::Repeat(it) if matches!(*it.expr, Expr::Lit(_)) || is_array_of_literals(&it.expr))
}
