//! Writes the step of a plain process, from its graph and its plan.

use super::graph::{Child, Graph, Meaning, Name};
use super::plan::{Declarations, Jump, Plan};
use super::{dispatch, imports};
use crate::generated::{self, label, name, name_at};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::ToTokens;
use std::collections::{BTreeMap, HashMap, HashSet};
use syn::Lifetime;

/// The parts of a plain process, which `emit` puts together.
pub struct Machine {
    /// The first state.
    pub slots: TokenStream,
    /// An expression of the same type, which moves no parameter.
    pub shape: TokenStream,
    /// Gives a name to each slot of a state.
    pub pattern: TokenStream,
    /// The start of the step, before its ports are opened. It sets the counter.
    pub prologue: TokenStream,
    pub step: TokenStream,
}

pub struct Renderer<'a> {
    pub graph: &'a Graph,
    pub plan: &'a Plan,
    /// The cleanups that some exit reaches, by the declarations that they follow.
    pub cleanups: HashMap<Declarations, Vec<usize>>,
    /// For each cleanup, an exit that leads to it.
    reached_by: HashMap<usize, usize>,
    jumps_taken: HashSet<Jump>,
    /// The children that stand under a test of the counter. Without any, there is no counter.
    pub tested: HashSet<Child>,
}

pub fn render(graph: &Graph, plan: &Plan) -> Machine {
    let mut renderer = Renderer {
        graph,
        plan,
        cleanups: HashMap::new(),
        reached_by: HashMap::new(),
        jumps_taken: HashSet::new(),
        tested: HashSet::new(),
    };
    for (exit, mut next) in plan.routes.iter().copied().enumerate() {
        while let Some(step) = next.take().filter(|step| renderer.jumps_taken.insert(*step)) {
            if let Jump::Cleanup(cleanup) = step {
                renderer.cleanups.entry(plan.cleanups[cleanup].after).or_default().push(cleanup);
                renderer.reached_by.insert(cleanup, exit);
                next = Some(plan.cleanups[cleanup].then);
            }
        }
    }
    renderer.tested = dispatch::tested(graph, plan, &renderer.jumps_taken);
    // A tuple drops its fields in order, and variables are dropped in reverse.
    let mut saved: Vec<usize> = plan.saved.ones().collect();
    saved.reverse();
    let slots = pairs(&saved, &|id| {
        let Name { ident, home, .. } = &graph.names[id];
        match home {
            None => code_at!(ident.span()=> __kahn::Some(#ident)),
            Some(_) => code_at!(ident.span()=> __kahn::None),
        }
    });
    let shape = pairs(&saved, &|id| match &graph.names[id] {
        Name { ident, home: None, .. } => code!(__kahn::slot_for(&#ident)),
        _ => code!(__kahn::None),
    });
    let pattern = pairs(&saved, &|id| slot(graph, id).into_token_stream());
    let unused =
        graph.names.iter().filter(|it| it.home.is_none() && it.is_guard()).map(unused_warning);
    let unsaved = plan.slotted.difference(&plan.saved).map(|id| name("slot", id));
    let overwritten =
        saved.iter().filter(|id| graph.names[**id].home.is_none() && !plan.live[0].contains(**id));
    let entry = renderer.entry(overwritten.map(|id| name("slot", *id)).collect());
    let prologue = code! {
        #(#unused)*
        #(let #unsaved = &mut __kahn::None;)*
        #entry
    };
    Machine { slots, shape, pattern, prologue, step: renderer.frame(0) }
}

/// The name of a variable's slot.
pub fn slot(graph: &Graph, id: usize) -> Ident {
    name_at("slot", id, graph.names[id].ident.span())
}

/// The local through which a variable is handed over in a frame.
fn local(frame: usize, id: usize) -> Ident {
    name(&format!("local_{frame}"), id)
}

/// A balanced tree of pairs, since a tuple of any length would need a trait for each length.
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
pub fn unused_warning(Name { ident, attrs, .. }: &Name) -> TokenStream {
    let is_quiet = ident.to_string().starts_with('_');
    if is_quiet { TokenStream::new() } else { code!({ #(#attrs)* let #ident = __kahn::Unused; }) }
}

fn child_label(child: Child) -> Lifetime {
    match child {
        Child::Region(region) => label("region", region),
        Child::Frame(frame) => label("frame", frame),
    }
}

/// The `break`, `continue` or `return` for one jump.
pub fn jump(step: Jump) -> TokenStream {
    let label = match step {
        Jump::Cleanup(cleanup) => label("cleanup", cleanup),
        Jump::Past(child) => child_label(child),
        Jump::Again(frame) => {
            let label = label("again", frame);
            return code!(continue #label);
        }
        Jump::Suspend => return code!(return __kahn::wait()),
    };
    code!(break #label)
}

impl Renderer<'_> {
    /// The value of the counter for a jump to `region`.
    pub fn number(&self, region: usize) -> Literal {
        Literal::usize_unsuffixed(self.plan.number[&self.plan.jump_target[region]])
    }

    /// Sets the counter from the point at which the process was suspended. The first step also
    /// drops the `overwritten` parameters, which no path reads.
    fn entry(&self, overwritten: Vec<Ident>) -> TokenStream {
        let clear = code!(#(__kahn::clear(#overwritten);)*);
        if self.tested.is_empty() {
            return if clear.is_empty() {
                clear
            } else {
                code!(if __kahn_cells.variable == 0 { #clear })
            };
        }
        let mut arms: BTreeMap<usize, Vec<Literal>> = BTreeMap::new();
        for (point, region) in &self.graph.points {
            let region = self.plan.jump_target[*region];
            if region != self.plan.jump_target[0] || !clear.is_empty() {
                arms.entry(region).or_default().push(Literal::usize_unsuffixed(*point));
            }
        }
        let start = self.number(0);
        let start = if clear.is_empty() { code!(#start) } else { code!({ #clear #start }) };
        let (regions, points) = (arms.keys().map(|region| self.number(*region)), arms.values());
        let value = if arms.is_empty() {
            start
        } else {
            code!(match __kahn_cells.variable { #(#(#points)|* => #regions,)* _ => #start })
        };
        code!(let mut __kahn_at: ::core::primitive::u32 = #value;)
    }

    /// The code of a frame: its residents are taken, and then its children follow each other.
    fn frame(&self, id: usize) -> TokenStream {
        let frame = &self.graph.frames[id];
        let mut body = TokenStream::new();
        for join in &frame.values {
            let value = name("value", *join);
            let region = &self.graph.regions[*join];
            if region.is_reached || region.is_given_value {
                body.extend(code!(let #value = &mut __kahn::None;));
            }
        }
        for local in self.plan.handed[id].ones().map(|variable| local(id, variable)) {
            body.extend(code!(let #local = &mut __kahn::None;));
        }
        for child in dispatch::children(self.graph, self.plan, id, &self.jumps_taken) {
            let mut code = match child {
                Child::Region(region) => self.region(region),
                Child::Frame(frame) => self.frame(frame),
            };
            if self.jumps_taken.contains(&Jump::Past(child)) {
                let label = child_label(child);
                code = code!(#label: { #code });
            }
            // Control never comes back to a smaller number without passing the top of the frame.
            if let Some(numbers) = dispatch::numbers(self.graph, self.plan, child)
                && self.tested.contains(&child)
            {
                let last = Literal::usize_unsuffixed(*numbers.end());
                code = code!(if __kahn_at <= #last { #code });
            }
            body.extend(code);
        }
        if self.jumps_taken.contains(&Jump::Again(id)) {
            if self.graph.has_unknown_macro {
                // The label makes it an error for a macro to expand to a bare `break`.
                let turn = label("turn", id);
                body = code!(#turn: { #body });
            }
            let again = label("again", id);
            body = code!(#again: loop { #body });
        }
        if !frame.items.is_empty() {
            let items = &frame.items;
            body = code!({ #items #body });
        }
        let residents = self.plan.resident[id].ones().map(|id| self.rebind(id, frame.parent));
        let body = self.with_cleanups(Declarations::Frame(id), body);
        code!(#(#residents)* #body)
    }

    /// The code of a region: its repeated items, the names that it declares again, and the user's
    /// code.
    fn region(&self, id: usize) -> TokenStream {
        let region = &self.graph.regions[id];
        let mut code = self.fill(region.code.clone());
        for (index, group) in self.plan.groups(self.graph, id).into_iter().enumerate().rev() {
            let names = group.into_iter().map(|name| {
                self.rebind(name, self.plan.live[id].contains(name).then_some(region.frame))
            });
            let rest = self.with_cleanups(Declarations::Region(id, index), code);
            code = code!(#(#names)* #rest);
        }
        let checks = imports::checks(self.graph, self.plan, id);
        code = code!(#checks #code);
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
            Meaning::Item | Meaning::RebindingCheck(_) => return TokenStream::new(),
        };
        let (slot, mutable) =
            (name("slot", id), variable.is_mutable.then(|| code_at!(ident.span()=> mut)));
        let declaration = code!(#(#attrs)* let #mutable #ident);
        // What looked like a mention in a macro call may be none, and the variable would then be
        // reported as unused. The lint skips a pattern with a generated `mut`; any other is
        // borrowed.
        let used =
            (mutable.is_none() && !generated::is_generated(ident)).then(|| code!(let _ = &#ident;));
        match live_in {
            Some(frame) if self.plan.handed[frame].contains(id) => {
                let local = local(frame, id);
                code!(#declaration = __kahn::take_either(#local, #slot); #used)
            }
            Some(_) => code!(#declaration = __kahn::take(#slot); #used),
            None => {
                let typing = self.type_like_slot(id);
                code!(#declaration; #typing)
            }
        }
    }

    /// Gives its slot's type to a variable that has no value.
    pub fn type_like_slot(&self, id: usize) -> TokenStream {
        let (it, slot) = (&self.graph.names[id], slot(self.graph, id));
        let ident = &it.ident;
        let variable = it.variable().unwrap_or_default();
        let mutable = variable.is_mutable.then(|| code!(mut));
        // An immutable variable that had a value must not look as if it could get its first.
        let end =
            (variable.is_mutable || variable.is_deferred).then(|| code!(__kahn::unreachable();));
        code_at!(ident.span()=> if false {
            #ident = __kahn::take(#slot);
            __kahn::same_type(#slot, &#mutable #ident);
            #end
        })
    }

    /// `code`, which never ends but by a jump, inside the cleanups that follow the declarations
    /// `after`.
    pub fn with_cleanups(&self, after: Declarations, mut code: TokenStream) -> TokenStream {
        for &id in self.cleanups.get(&after).into_iter().flatten() {
            let (cleanup, label) = (&self.plan.cleanups[id], label("cleanup", id));
            let puts = cleanup.kept.iter().rev().map(|kept| self.put(*kept, id));
            let dropped = cleanup.dropped.iter().rev().map(|dropped| name("slot", *dropped));
            let then = jump(cleanup.then);
            code = code!(#label: { #code } #(#puts)* #(__kahn::clear(#dropped);)* #then;);
        }
        code
    }

    /// A variable's name, with the position of its next mention after `exit`. If it cannot be kept,
    /// rustc's error then points at the use that needs it.
    pub fn next_mention(&self, id: usize, exit: usize) -> Ident {
        let Name { ident, mentions, .. } = &self.graph.names[id];
        let mut ident = ident.clone();
        let later = mentions.partition_point(|(exits, _)| *exits <= exit);
        if let Some((_, span)) = mentions.get(later).or(mentions.last()) {
            ident.set_span(ident.span().located_at(*span));
        }
        ident
    }

    /// The statement with which a cleanup puts a variable back.
    fn put(&self, id: usize, cleanup: usize) -> TokenStream {
        let ident = if self.graph.names[id].is_guard() {
            name_at("guard", id, self.graph.names[id].ident.span())
        } else {
            self.next_mention(id, self.reached_by[&cleanup])
        };
        let slot = name_at("slot", id, ident.span());
        if let Some((frame, handed)) = &self.plan.cleanups[cleanup].handed
            && handed.contains(&id)
        {
            let local = local(*frame, id);
            code_at!(ident.span()=> __kahn::keep_across_channel_statement(#local, #ident);)
        } else if self.plan.saved.contains(id) {
            code_at!(ident.span()=> __kahn::keep_across_channel_statement(#slot, #ident);)
        } else {
            code_at!(ident.span()=> *#slot = __kahn::Some(#ident);)
        }
    }
}
