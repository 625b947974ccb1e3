//! Removes what `#[cfg]` turns off, before any name is resolved.
//!
//! A macro cannot evaluate a predicate, so it asks: it expands to two calls of itself, one under
//! the predicate and one under its negation, and each carries the answers so far.

use super::{Program, attributes};
use crate::visitors::visit_mut::{self, VisitMut};
use proc_macro2::TokenStream;
use syn::{Attribute, Expr, Meta, punctuated::Punctuated};

/// Applies `answers`, which are to the distinct predicates in the order met, and returns the first
/// predicate that has none.
pub fn apply(program: &mut Program, answers: &[bool]) -> Option<TokenStream> {
    let mut filter = Filter { answers, asked: Vec::new(), undecided: None };
    program.processes.retain_mut(|process| {
        let kept = filter.keeps(Some(&mut process.signature.attrs));
        if kept {
            process.signature.parameters.retain_mut(|it| filter.keeps(Some(&mut it.attrs)));
            process.body.iter_mut().for_each(|body| filter.visit_block_mut(body));
        }
        kept
    });
    filter.undecided
}

struct Filter<'a> {
    answers: &'a [bool],
    asked: Vec<String>,
    undecided: Option<TokenStream>,
}

impl Filter<'_> {
    fn keeps(&mut self, attrs: Option<&mut Vec<Attribute>>) -> bool {
        let Some(attrs) = attrs else { return true };
        let mut kept = true;
        attrs.retain(|attr| match &attr.meta {
            Meta::List(list) if list.path.is_ident("cfg") => {
                kept = kept && self.holds(&list.tokens);
                false
            }
            _ => true,
        });
        kept
    }

    fn holds(&mut self, predicate: &TokenStream) -> bool {
        let text = predicate.to_string();
        let index = self.asked.iter().position(|asked| *asked == text).unwrap_or_else(|| {
            self.asked.push(text);
            self.asked.len() - 1
        });
        self.answers.get(index).copied().unwrap_or_else(|| {
            self.undecided.get_or_insert_with(|| predicate.clone());
            false
        })
    }

    fn retain<T, P: Default>(
        &mut self,
        list: &mut Punctuated<T, P>,
        attrs: impl Fn(&mut T) -> Option<&mut Vec<Attribute>>,
    ) {
        let mut keeps =
            list.iter_mut().map(|it| self.keeps(attrs(it))).collect::<Vec<_>>().into_iter();
        let pairs = std::mem::take(list).into_pairs();
        *list = pairs.filter(|_| keeps.next() == Some(true)).collect();
    }
}

impl VisitMut for Filter<'_> {
    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block.stmts.retain_mut(|statement| self.keeps(attributes::of_statement(statement)));
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Match(it) => it.arms.retain_mut(|arm| self.keeps(Some(&mut arm.attrs))),
            Expr::Struct(it) => self.retain(&mut it.fields, |field| Some(&mut field.attrs)),
            Expr::Array(it) => self.retain(&mut it.elems, attributes::of_expression),
            Expr::Tuple(it) => self.retain(&mut it.elems, attributes::of_expression),
            Expr::Call(it) => self.retain(&mut it.args, attributes::of_expression),
            Expr::MethodCall(it) => self.retain(&mut it.args, attributes::of_expression),
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expr);
    }

    fn visit_pat_struct_mut(&mut self, pattern: &mut syn::PatStruct) {
        self.retain(&mut pattern.fields, |field| Some(&mut field.attrs));
        visit_mut::visit_pat_struct_mut(self, pattern);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
