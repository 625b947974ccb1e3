//! Has rustc refuse a variable that shares its name with an import, wherever the two would end up in
//! the wrong order.
//!
//! A region declares variables again, and repeats the imports of its blocks. Either could then hide
//! the other, and the macro cannot see what an import brings in.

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
