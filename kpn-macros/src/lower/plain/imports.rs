//! Has rustc refuse a variable that shares its name with an import, wherever the two would end up
//! in the wrong order.
//!
//! In `{ use std::cmp::*; v <- 0; v <- min(a, b); }`, `min` is the function, even if there is a
//! variable `min` outside. But the region after the first send repeats the import and then declares
//! the variable again, which would hide it. The macro cannot see what an import brings in, so it
//! writes a check that compiles only if the names do not clash.

use super::graph::{Graph, Import};
use super::plan::Plan;
use crate::generated;
use crate::lower::items::repeated;
use crate::scopes::may_import;
use proc_macro2::TokenStream;
use syn::{Item, Stmt};

/// The checks for one region. They never run.
pub fn checks(graph: &Graph, plan: &Plan, id: usize) -> TokenStream {
    let (region, mut code) = (&graph.regions[id], TokenStream::new());
    for Import { item, earlier, frame } in &region.imports {
        for variable in region.mentioned.difference(&region.declared) {
            let mut inner_frames = graph.frames_around(id).take_while(|it| Some(*it) != *frame);
            let hides_import = plan.rebound[id].contains(variable)
                || frame.is_some() && inner_frames.any(|it| plan.resident[it].contains(variable));
            let ident = &graph.names[variable].ident;
            // In the source, the import hides a variable from before its block, and is hidden by a
            // later one.
            let is_wrong =
                if variable < *earlier { hides_import } else { !hides_import && frame.is_none() };
            if is_wrong
                && graph.names[variable].variable().is_some()
                && !generated::is_generated(ident)
                && may_import(&item.tree, ident)
            {
                let import = repeated(Stmt::Item(Item::Use(item.clone())));
                code.extend(code_at! {ident.span()=>
                    if false {
                        let #ident = __kahn::LocalVariable;
                        let _ = &#ident;
                        { #import __kahn::is_not_imported(&#ident); }
                    }
                });
            }
        }
    }
    code
}
