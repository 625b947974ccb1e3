//! The Rust that a `select` stands for.
//!
//! Its guards, lanes and durations are evaluated into variables first, so that a plain process
//! keeps them while it waits. Snapshots store their names. Then the runtime chooses, and a `match`
//! runs the arm:
//!
//! ```text
//! let when = guard;
//! match selector.choose([Arm::receive(u, when), Arm::after(..)]).await {
//!     Choice::Arm(0, _) => { let pattern = u.take_chosen(); body }
//!     Choice::Arm(1, _) => { body }
//!     Choice::Else => return,
//! }
//! ```

use super::channel_statements::Lowerer;
use super::{markers, sugar};
use crate::generated::{name, name_at};
use crate::syntax::select::ArmKind;
use proc_macro2::{Ident, Literal, Span, TokenStream};
use syn::spanned::Spanned;
use syn::{Attribute, Block, Expr, Pat, Stmt};

/// What an arm other than `else` waits for, and on what condition.
pub struct Head {
    pub trigger: Trigger,
    pub guard: Option<Expr>,
}

pub enum Trigger {
    Receive(Source),
    End(Source),
    After(Expr),
}

/// An input, a whole bundle or one lane of it.
pub struct Source {
    pub port: usize,
    pub is_bundle: bool,
    pub lane: Option<Expr>,
    pub span: Span,
}

pub struct ArmBody {
    pub attrs: Vec<Attribute>,
    pub kind: ArmKind,
    pub pattern: Option<Pat>,
    pub body: Block,
}

/// A `select` whose heads have been lowered.
pub struct Select {
    span: Span,
    point: usize,
    is_plain: bool,
    /// The statements that evaluate the heads.
    before: Vec<Stmt>,
    /// For each head, the runtime's `Arm`, and the token if it receives.
    arms: Vec<(TokenStream, Option<Expr>)>,
    /// The channel parameters that it names, each with whether it is a bundle.
    named: Vec<(usize, bool)>,
}

impl Select {
    pub fn new(lowerer: &mut Lowerer, span: Span, heads: Vec<Head>) -> Self {
        let words = heads.iter().map(|head| match &head.trigger {
            Trigger::Receive(source) => lowerer.describe("receive", source.port),
            Trigger::End(source) => lowerer.describe("end", source.port),
            Trigger::After(_) => "after".to_owned(),
        });
        let point = lowerer.add_point(span, format!("select {}", Vec::from_iter(words).join(", ")));
        lowerer.forbid_runs();
        let (selector, count) = (name_at("select", point, span), heads.len());
        lowerer.selectors.push(tree_at! {span=>
            let mut #selector: __kahn::Selector<#count> = ::core::default::Default::default();
        });
        let (before, arms, named) = Default::default();
        let mut select = Select { span, point, is_plain: lowerer.is_plain, before, arms, named };
        heads.into_iter().for_each(|head| select.add(head));
        select
    }

    /// Evaluates `value` before the wait, into a variable that belongs to the next arm.
    fn evaluate(&mut self, stem: &str, ty: TokenStream, value: Expr) -> Ident {
        let span = value.span();
        let variable = name_at(&format!("{stem}_{}", self.point), self.arms.len(), span);
        let mut local: Stmt = tree_at!(span=> let #variable: #ty = (););
        if let Stmt::Local(syn::Local { init: Some(init), .. }) = &mut local {
            *init.expr = value;
        }
        self.before.push(local);
        variable
    }

    fn add(&mut self, Head { trigger, guard }: Head) {
        let when = guard.map(|guard| {
            self.evaluate("when", code_at!(guard.span()=> ::core::primitive::bool), guard)
        });
        let is_enabled = when.as_ref().map_or(code!(true), |when| code!(#when));
        let arm = match trigger {
            Trigger::Receive(source) => {
                let (inputs, token) = self.source(source, &is_enabled);
                (code!(__kahn::Arm::receive(#inputs, #is_enabled)), Some(token))
            }
            Trigger::End(source) => {
                let (inputs, _) = self.source(source, &is_enabled);
                (code!(__kahn::Arm::end(#inputs, #is_enabled)), None)
            }
            Trigger::After(mut duration) => {
                sugar::allow_parentheses(&mut duration);
                let span = duration.span();
                let mut value = tree_at!(span=> {
                    let __kahn_duration: ::core::time::Duration = #duration;
                    __kahn::Some(__kahn_duration)
                });
                if let Some(when) = when {
                    value = tree_at!(span=> if #when { #value } else { __kahn::None });
                }
                let after =
                    self.evaluate("after", code!(__kahn::Option<::core::time::Duration>), value);
                (code!(__kahn::Arm::after(#after)), None)
            }
        };
        self.arms.push(arm);
    }

    /// The inputs as a bundle, and the token that the arm receives once it has been chosen.
    fn source(&mut self, source: Source, is_enabled: &TokenStream) -> (TokenStream, Expr) {
        let Source { port: index, is_bundle, lane, span } = source;
        if !self.named.contains(&(index, is_bundle)) {
            self.named.push((index, is_bundle));
        }
        let (port, open) = (name_at("port", index, span), name_at("open", index, span));
        let is_plain = self.is_plain;
        let take = |lane: Option<TokenStream>| -> Expr {
            match lane {
                None if is_plain => {
                    tree_at!(span=> __kahn::chosen(__kahn::Input::recv(&mut #open)))
                }
                None => tree_at!(span=> #port.take_chosen()),
                Some(lane) if is_plain => {
                    tree_at!(span=> __kahn::chosen(__kahn::Inputs::recv(&mut #open, #lane)))
                }
                Some(lane) => tree_at!(span=> #port.at(#lane).take_chosen()),
            }
        };
        match lane {
            Some(mut lane) => {
                sugar::allow_parentheses(&mut lane);
                let value = tree_at!(span=> __kahn::select_lane(#lane, #port.len(), #is_enabled));
                let lane =
                    self.evaluate("lane", code!(__kahn::Option<::core::primitive::usize>), value);
                let token = take(Some(code_at!(span=> __kahn::chosen_lane(#lane))));
                (code_at!(span=> #port.only(#lane)), token)
            }
            None if is_bundle => {
                let token = take(Some(code_at!(span=> __kahn_lane)));
                (code_at!(span=> #port), tree_at!(span=> (__kahn_lane, #token)))
            }
            None => (code_at!(span=> #port.alone()), take(None)),
        }
    }

    /// The call that makes the choice.
    fn choice(&self) -> TokenStream {
        let (span, point) = (self.span, Literal::usize_unsuffixed(self.point));
        let (selector, arms) =
            (name_at("select", self.point, span), self.arms.iter().map(|it| &it.0));
        if !self.is_plain {
            return code_at!(span=> __kahn::Selector::choose(&mut #selector, [#(#arms),*], #point).await);
        }
        let named = self.named.iter().map(|&(port, is_bundle)| {
            let (open, ty) =
                (name("open", port), if is_bundle { code!(Inputs) } else { code!(Input) });
            code!(__kahn::#ty::named(&mut #open))
        });
        code_at! {span=>
            __kahn::Selector::try_choose(&mut #selector, [#(#arms),*], #point, [#(#named),*], &__kahn_io, __kahn_cells)
        }
    }

    /// `bodies` are in the order in which they were written.
    pub fn lower(self, bodies: Vec<ArmBody>) -> Vec<Stmt> {
        let (span, choice) = (self.span, self.choice());
        let mut choice: syn::ExprMatch = tree_at!(span=> match #choice {});
        let has_else = bodies.iter().any(|arm| arm.kind == ArmKind::Else);
        let mut tokens = self.arms.into_iter().map(|(_, token)| token).enumerate();
        for ArmBody { attrs, kind, pattern, mut body } in bodies {
            let mut arm: syn::Arm = tree_at!(span=> __kahn::Choice::Else => {},);
            if let Some((number, token)) = (kind != ArmKind::Else).then(|| tokens.next()).flatten()
            {
                let has_lane = matches!(token, Some(Expr::Tuple(_)));
                let lane = if has_lane { code!(__kahn_lane) } else { code!(_) };
                arm = tree_at!(span=> __kahn::Choice::Arm(#number, #lane) => {},);
                if let (Some(pattern), Some(token)) = (pattern, token) {
                    body.stmts.insert(0, tree_at!(pattern.span()=> let #pattern = #token;));
                }
            }
            (arm.attrs, *arm.body) = (attrs, sugar::expression(body));
            choice.arms.push(arm);
        }
        if !has_else {
            choice.arms.push(tree_at!(span=> __kahn::Choice::Else => return __kahn::end(()),));
        }
        let mut statements = self.before;
        if self.is_plain {
            let wait = name("wait", self.point);
            statements.push(markers::resumption(self.point));
            choice.arms.push(tree_at!(span=> __kahn::Choice::Wait => { #wait },));
        }
        choice.arms.push(tree_at!(span=> _ => return __kahn::no_such_arm(),));
        statements.push(sugar::statement(Expr::Match(choice)));
        statements
    }
}
