//! Writes the step of a plain process.

use super::Machine;
use super::graph::{Child, Graph, Meaning, Name};
use super::plan::{Move, Place, Plan};
use crate::generated::{self, label, name, name_at, number_of};
use crate::syntax::tokens::refill;
use proc_macro2::{Ident, Literal, TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{HashMap, HashSet};
use syn::Lifetime;

struct Renderer<'a> {
    graph: &'a Graph,
    plan: &'a Plan,
    stops: HashMap<Place, Vec<usize>>,
    /// For each stop, an exit that leads to it.
    visitor: HashMap<usize, usize>,
    moves: HashSet<Move>,
}

pub fn render(graph: &Graph, plan: &Plan) -> Machine {
    let mut renderer = Renderer {
        graph,
        plan,
        stops: HashMap::new(),
        visitor: HashMap::new(),
        moves: HashSet::new(),
    };
    for (exit, mut next) in plan.routes.iter().copied().enumerate() {
        while let Some(step) = next.take().filter(|step| renderer.moves.insert(*step)) {
            if let Move::Stop(stop) = step {
                renderer.stops.entry(plan.stops[stop].place).or_default().push(stop);
                renderer.visitor.insert(stop, exit);
                next = Some(plan.stops[stop].then);
            }
        }
    }
    // A tuple drops its fields in order, and variables are dropped in reverse.
    let mut saved: Vec<usize> = plan.saved.iter().collect();
    saved.reverse();
    let slots = pairs(&saved, &|id| {
        let Name { ident, home, .. } = &graph.names[id];
        match home {
            None => code_at!(ident.span()=> __kahn::Some(#ident)),
            Some(_) => code_at!(ident.span()=> __kahn::None),
        }
    });
    let pattern = pairs(&saved, &|id| slot(graph, id).into_token_stream());
    let unused = graph.names.iter().filter(|it| it.home.is_none() && it.is_guard()).map(decoy);
    let unsaved = plan.slotted.without(&plan.saved);
    let unsaved = unsaved.iter().map(|id| name("slot", id));
    let overwritten =
        saved.iter().filter(|id| graph.names[**id].home.is_none() && !plan.live[0].contains(**id));
    let overwritten = overwritten.map(|id| name("slot", *id));
    let (points, resumed): (Vec<_>, Vec<_>) = graph
        .points
        .iter()
        .map(|(point, region)| (Literal::usize_unsuffixed(*point), renderer.number(*region)))
        .unzip();
    let start = renderer.number(0);
    let prologue = code! {
        #({ #unused })*
        #(let #unsaved = &mut __kahn::None;)*
        let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
            #(#points => #resumed,)*
            _ => { #(__kahn::clear(#overwritten);)* #start }
        };
    };
    Machine { slots, pattern, prologue, step: renderer.frame(0) }
}

fn slot(graph: &Graph, id: usize) -> Ident {
    name_at("slot", id, graph.names[id].ident.span())
}

/// The local through which a variable is handed over in a frame.
fn hand(frame: usize, id: usize) -> Ident {
    name(&format!("hand_{frame}"), id)
}

/// A balanced tree of pairs.
fn pairs(ids: &[usize], leaf: &impl Fn(usize) -> TokenStream) -> TokenStream {
    match ids {
        [] => code!(()),
        [id] => leaf(*id),
        _ => {
            let (left, right) = ids.split_at(ids.len() / 2);
            let (left, right) = (pairs(left, leaf), pairs(right, leaf));
            code!((#left, #right))
        }
    }
}

/// Draws the warning for a variable that only generated code uses.
fn decoy(Name { ident, attrs, .. }: &Name) -> TokenStream {
    let is_quiet = ident.to_string().starts_with('_');
    if is_quiet { TokenStream::new() } else { code!(#(#attrs)* let #ident = __kahn::Unused;) }
}

fn child_label(child: Child) -> Lifetime {
    match child {
        Child::Region(region) => label("region", region),
        Child::Frame(frame) => label("frame", frame),
    }
}

fn jump(step: Move) -> TokenStream {
    let label = match step {
        Move::Stop(stop) => label("stop", stop),
        Move::Past(child) => child_label(child),
        Move::Again(frame) => {
            let label = label("again", frame);
            return code!(continue #label);
        }
        Move::Suspend => return code!(return __kahn::wait()),
    };
    code!(break #label)
}

impl Renderer<'_> {
    fn number(&self, region: usize) -> Literal {
        Literal::usize_unsuffixed(self.plan.number[&self.plan.stand_in[region]])
    }

    /// The counter's value for the last region in `child`, if any there has work.
    fn last_number(&self, child: Child) -> Option<usize> {
        match child {
            Child::Region(region) => self.plan.number.get(&region).copied(),
            Child::Frame(frame) => {
                self.graph.frames[frame].children.iter().rev().find_map(|it| self.last_number(*it))
            }
        }
    }

    fn frame(&self, id: usize) -> TokenStream {
        let frame = &self.graph.frames[id];
        let children: Vec<_> =
            frame.children.iter().filter_map(|it| Some((*it, self.last_number(*it)?))).collect();
        let mut body = TokenStream::new();
        for join in &frame.values {
            let value = name("value", *join);
            if self.graph.regions[*join].is_reached {
                body.extend(code!(let #value = &mut __kahn::None;));
            }
        }
        for hand in self.plan.handed[id].iter().map(|variable| hand(id, variable)) {
            body.extend(code!(let #hand = &mut __kahn::None;));
        }
        for (position, (child, last)) in children.iter().enumerate() {
            let mut code = match *child {
                Child::Region(region) => self.region(region),
                Child::Frame(frame) => self.frame(frame),
            };
            if self.moves.contains(&Move::Past(*child)) {
                let label = child_label(*child);
                code = code!(#label: { #code });
            }
            // Control never comes back to a smaller number without passing the top of the frame.
            let last = Literal::usize_unsuffixed(*last);
            body.extend(if position + 1 < children.len() {
                code!(if __kahn_at <= #last { #code })
            } else {
                code!({ #code })
            });
        }
        if self.moves.contains(&Move::Again(id)) {
            // The inner label makes it an error for a macro to expand to a bare `break`.
            let (again, turn) = (label("again", id), label("turn", id));
            body = code!(#again: loop { #turn: { #body } });
        }
        if !frame.items.is_empty() {
            let items = &frame.items;
            body = code!({ #items #body });
        }
        let residents = self.plan.resident[id].iter().map(|id| self.rebind(id, frame.parent));
        let body = self.with_stops(Place::Frame(id), body);
        code!(#(#residents)* #body)
    }

    fn region(&self, id: usize) -> TokenStream {
        let region = &self.graph.regions[id];
        let mut code = self.fill(region.code.clone());
        for (index, group) in self.plan.groups(self.graph, id).into_iter().enumerate().rev() {
            let names = group.into_iter().map(|name| {
                self.rebind(name, self.plan.live[id].contains(name).then_some(region.frame))
            });
            let rest = self.with_stops(Place::Region(id, index), code);
            code = code!(#(#names)* #rest);
        }
        for items in region.items.iter().rev() {
            code = code!({ #items #code });
        }
        let lints = &region.lints;
        if lints.is_empty() { code } else { code!(#(#lints)* { #code }) }
    }

    /// Declares a name again. `live_in` is the frame around the declaration, if the name is live.
    fn rebind(&self, id: usize, live_in: Option<usize>) -> TokenStream {
        let Name { ident, attrs, meaning, .. } = &self.graph.names[id];
        let variable = match meaning {
            Meaning::Variable(variable) => variable,
            Meaning::Repeated { definition, .. } => return definition.clone(),
            Meaning::Item | Meaning::Probe(_) => return TokenStream::new(),
        };
        let (slot, mutable) =
            (name("slot", id), variable.is_mutable.then(|| code_at!(ident.span()=> mut)));
        let declaration =
            code!(#(#attrs)* #[allow(unused_mut, unused_variables)] let #mutable #ident);
        match live_in {
            Some(frame) if self.plan.handed[frame].contains(id) => {
                let hand = hand(frame, id);
                code!(#declaration = __kahn::take_either(#hand, #slot);)
            }
            Some(_) => code!(#declaration = __kahn::take(#slot);),
            None => {
                let typing = self.type_like_slot(id);
                code!(#declaration; #typing)
            }
        }
    }

    /// Gives its slot's type to a variable that has no value.
    fn type_like_slot(&self, id: usize) -> TokenStream {
        let (it, slot) = (&self.graph.names[id], slot(self.graph, id));
        let ident = &it.ident;
        let variable = it.variable().unwrap_or_default();
        let mutable = variable.is_mutable.then(|| code!(mut));
        // An immutable variable that had a value must not look as if it could get its first.
        let end = (variable.is_mutable || variable.is_deferred).then(|| code!(__kahn::lost();));
        code_at!(ident.span()=> if false { #ident = __kahn::take(#slot); __kahn::like(#slot, &#mutable #ident); #end })
    }

    /// `code`, which never ends but by a jump, inside the stops at `place`.
    fn with_stops(&self, place: Place, mut code: TokenStream) -> TokenStream {
        for &id in self.stops.get(&place).into_iter().flatten() {
            let (stop, label) = (&self.plan.stops[id], label("stop", id));
            let puts = stop.kept.iter().rev().map(|kept| self.put(*kept, id));
            let dropped = stop.dropped.iter().rev().map(|dropped| name("slot", *dropped));
            let then = jump(stop.then);
            code = code!(#label: { #code } #(#puts)* #(__kahn::clear(#dropped);)* #then;);
        }
        code
    }

    /// A variable's name, shown at the mention that keeps it alive past `exit`.
    fn next_mention(&self, id: usize, exit: usize) -> Ident {
        let Name { ident, mentions, .. } = &self.graph.names[id];
        let mut ident = ident.clone();
        let later = mentions.partition_point(|(exits, _)| *exits <= exit);
        if let Some((_, span)) = mentions.get(later).or(mentions.last()) {
            ident.set_span(ident.span().located_at(*span));
        }
        ident
    }

    fn put(&self, id: usize, stop: usize) -> TokenStream {
        let ident = if self.graph.names[id].is_guard() {
            name_at("guard", id, self.graph.names[id].ident.span())
        } else {
            self.next_mention(id, self.visitor[&stop])
        };
        let slot = name_at("slot", id, ident.span());
        if let Some((frame, handed)) = &self.plan.stops[stop].handed
            && handed.contains(&id)
        {
            let hand = hand(*frame, id);
            code_at!(ident.span()=> __kahn::keep_across_channel_statement(#hand, #ident);)
        } else if self.plan.saved.contains(id) {
            code_at!(ident.span()=> __kahn::keep_across_channel_statement(#slot, #ident);)
        } else {
            code_at!(ident.span()=> *#slot = __kahn::Some(#ident);)
        }
    }

    /// Replaces the markers in `tokens`.
    fn fill(&self, tokens: TokenStream) -> TokenStream {
        // The code before each site of this block, and the site.
        let mut sites: Vec<(Vec<TokenTree>, usize)> = Vec::new();
        let mut out: Vec<TokenTree> = Vec::new();
        for tree in tokens {
            match &tree {
                TokenTree::Group(group) => {
                    out.push(refill(group, self.fill(group.stream())).into())
                }
                TokenTree::Ident(word) if generated::is_generated(word) => {
                    let word = word.to_string();
                    if let Some(exit) = number_of("exit", &word) {
                        out.extend(self.exit(exit));
                    } else if let Some(hint) =
                        number_of("hint", &word).map(|it| &self.graph.hints[it])
                    {
                        let copy = hint.is_needed.then(|| self.fill(hint.code.clone()));
                        out.extend(copy.map(|copy| code!(#[allow(warnings, unused, clippy::all, clippy::pedantic)] #copy)).unwrap_or_default());
                    } else if let Some(site) = number_of("site", &word) {
                        out.extend(
                            self.graph.sites[site]
                                .names
                                .iter()
                                .flat_map(|id| self.after_declaration(*id)),
                        );
                        if self.stops.contains_key(&Place::Site(site)) {
                            sites.push((std::mem::take(&mut out), site));
                        }
                    } else {
                        out.push(tree);
                    }
                }
                _ => out.push(tree),
            }
        }
        let mut code: TokenStream = out.into_iter().collect();
        for (before, site) in sites.into_iter().rev() {
            let done = label("done", site);
            let rest = self.with_stops(Place::Site(site), code!(break #done ({ #code });));
            code = code!(#(#before)* #done: { #rest });
        }
        code
    }

    /// Ties a variable's type to its slot's.
    fn after_declaration(&self, id: usize) -> TokenStream {
        let (it, slot) = (&self.graph.names[id], slot(self.graph, id));
        let ident = &it.ident;
        match it.variable() {
            None if it.mentions.is_empty() => TokenStream::new(),
            None => code!(let _ = #ident;),
            _ if !self.plan.slotted.contains(id) => TokenStream::new(),
            _ if it.is_guard() => {
                let (guard, decoy) = (name("guard", id), decoy(it));
                code_at! {ident.span()=>
                    let #guard = {
                        #[allow(unused_imports)]
                        use __kahn::{MutableBorrow as _, NeedsKeeping as _};
                        __kahn::Guard(__kahn::Some(#ident)).keep()
                    };
                    __kahn::like(#slot, &#guard);
                    #decoy
                }
            }
            Some(variable) if variable.is_deferred => self.type_like_slot(id),
            Some(variable) => {
                let mutable = variable.is_mutable.then(|| code!(mut));
                code!(__kahn::like(#slot, &#mutable #ident);)
            }
        }
    }

    fn exit(&self, id: usize) -> TokenStream {
        let exit = &self.graph.exits[id];
        let Some(first) = self.plan.routes[id] else { return code!({ __kahn::lost() }) };
        let mut code = TokenStream::new();
        for probe in exit.probes.iter().map(|probe| &self.graph.names[*probe]) {
            let Meaning::Probe(suspects) = &probe.meaning else { continue };
            for suspect in suspects.iter().filter(|it| self.plan.live[exit.to].contains(**it)) {
                let (probe, variable) = (&probe.ident, self.next_mention(*suspect, id));
                code.extend(code_at!(probe.span()=> if false { #probe.cannot_be_kept(&#variable); return __kahn::wait(); }));
            }
        }
        if !exit.suspends {
            let number = self.number(exit.to);
            code.extend(code!(__kahn_at = #number;));
        }
        let jump = jump(first);
        code!({ #code #jump })
    }
}
