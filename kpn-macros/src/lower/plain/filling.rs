//! Replaces the markers in a region's code, now that the plan says what each stands for.

use super::graph::{Hint, Meaning};
use super::plan::Declarations;
use super::render::{Renderer, jump, slot, unused_warning};
use crate::generated::{label, name, number_of};
use crate::lower::sugar;
use crate::syntax::tokens::{any_word, group, is_punct, refill};
use proc_macro2::{Delimiter, TokenStream, TokenTree};

impl Renderer<'_> {
    /// The hint that `word` marks, if it marks one.
    fn hint(&self, word: &str) -> Option<&Hint> {
        number_of("hint", word).map(|hint| &self.graph.hints[hint])
    }

    /// Replaces the markers in `tokens`.
    pub fn fill(&self, tokens: TokenStream) -> TokenStream {
        let with_word = |tree: TokenTree| match &tree {
            TokenTree::Ident(word) => (word.to_string(), tree),
            _ => (String::new(), tree),
        };
        let is_kept = |(word, _): &(String, _)| self.hint(word).is_none_or(|hint| hint.is_needed);
        let mut trees = tokens.clone().into_iter().map(with_word).filter(is_kept).peekable();
        // The code before each site of this block, and the site.
        let mut sites: Vec<(Vec<TokenTree>, usize)> = Vec::new();
        let mut out: Vec<TokenTree> = Vec::new();
        while let Some((word, tree)) = trees.next() {
            if let TokenTree::Group(group) = &tree {
                out.push(refill(group, self.fill(group.stream())).into());
            } else if let Some(exit) = number_of("exit", &word).map(|exit| self.exit(exit)) {
                let ends_statement =
                    |it| is_punct(it, ';') || group(it, Delimiter::Brace).is_some();
                out.extend(match trees.peek().map(|(next, _)| self.hint(next)) {
                    None if out.last().is_none_or(ends_statement) => exit,
                    // rustc would call the hint after it unreachable.
                    Some(Some(_)) => sugar::may_diverge(code!({ #exit })),
                    _ => code!({ #exit }),
                });
            } else if let Some(hint) = self.hint(&word) {
                out.extend(self.fill(hint.code.clone()));
            } else if let Some(site) = number_of("site", &word) {
                let names = &self.graph.sites[site].names;
                out.extend(names.iter().flat_map(|id| self.after_declaration(*id)));
                if self.cleanups.contains_key(&Declarations::Site(site)) {
                    sites.push((std::mem::take(&mut out), site));
                }
            } else {
                out.push(tree);
            }
        }
        let gives_type =
            |word: &str| self.hint(word).is_some_and(|it| it.is_needed && it.has_value);
        let may_have_hint = || self.graph.hints.iter().any(|it| it.is_needed && it.has_value);
        let has_hint = !sites.is_empty() && may_have_hint() && any_word(tokens, &gives_type);
        sites.into_iter().rfold(out.into_iter().collect(), |code, (before, site)| {
            let rest = self.after_site(site, code, has_hint);
            code!(#(#before)* #rest)
        })
    }

    /// The rest of a block, inside the cleanups of the site before it.
    fn after_site(&self, id: usize, code: TokenStream, has_hint: bool) -> TokenStream {
        let (site, done) = (&self.graph.sites[id], label("done", id));
        // A hint gives the block a type, though it never gives it a value.
        if !site.falls_through && !has_hint {
            let is_closed = code.clone().into_iter().last().is_some_and(|it| is_punct(&it, ';'));
            let end = (!is_closed).then(|| code!(;));
            return self.with_cleanups(Declarations::Site(id), code!(#code #end));
        }
        // If the block diverges, rustc calls the `break` unreachable. Hiding that it diverges
        // would change the types in a value, so only there is the lint allowed.
        let leave = if site.is_in_value {
            code!(#[allow(unreachable_code)] break #done ({ #code });)
        } else {
            let code = sugar::may_diverge(code!({ #code }));
            code!(#code break #done;)
        };
        let rest = self.with_cleanups(Declarations::Site(id), leave);
        code!(#done: { #rest })
    }

    /// The code that follows a variable's declaration. It gives the slot the variable's type, which
    /// rustc may need before any exit has put a value there.
    fn after_declaration(&self, id: usize) -> TokenStream {
        let (it, slot) = (&self.graph.names[id], slot(self.graph, id));
        let ident = &it.ident;
        match it.variable() {
            None if it.mentions.is_empty() => TokenStream::new(),
            None => code!(let _ = #ident;),
            _ if !self.plan.slotted.contains(id) => TokenStream::new(),
            _ if it.is_guard() => {
                let (guard, unused) = (name("guard", id), unused_warning(it));
                code_at! {ident.span()=>
                    let #guard = __kahn::Guard(__kahn::Some(#ident)).__kahn_keep();
                    __kahn::same_type(#slot, &#guard);
                    #unused
                }
            }
            Some(variable) if variable.is_deferred => self.type_like_slot(id),
            Some(variable) => {
                let mutable = variable.is_mutable.then(|| code!(mut));
                code!(__kahn::same_type(#slot, &#mutable #ident);)
            }
        }
    }

    /// The code of an exit: its rebinding checks, the new value of the counter, and its first jump.
    fn exit(&self, id: usize) -> TokenStream {
        let exit = &self.graph.exits[id];
        let Some(first) = self.plan.routes[id] else { return code!(__kahn::unreachable()) };
        let mut code = TokenStream::new();
        for check in exit.checks.iter().map(|check| &self.graph.names[*check]) {
            let Meaning::RebindingCheck(suspects) = &check.meaning else { continue };
            for suspect in suspects.iter().filter(|it| self.plan.live[exit.to].contains(**it)) {
                let (check, variable) = (&check.ident, self.next_mention(*suspect, id));
                code.extend(code_at!(check.span()=> if false {
                    __kahn::BindingMadeByAMacro::cannot_be_kept(&#check, &#variable);
                    return __kahn::wait();
                }));
            }
        }
        if !exit.suspends && !self.tested.is_empty() {
            let number = self.number(exit.to);
            code.extend(code!(__kahn_at = #number;));
        }
        let jump = jump(first);
        code!(#code #jump)
    }
}
