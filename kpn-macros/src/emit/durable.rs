//! Writes what a durable process has beside its step: an outline of its statements and variables, a
//! codec for each port, and a closure that shows each slot to a visitor.

use crate::generated::name_at;
use crate::lower::plain::Saving;
use crate::syntax::Signature;
use proc_macro2::TokenStream;

/// The process. `pattern` names the `slots` of its state.
pub fn process(
    signature: &Signature,
    statements: &[String],
    Saving { points, outline, visits }: Saving,
    (pattern, slots): (TokenStream, TokenStream),
) -> TokenStream {
    let ports = Vec::from_iter(signature.ports().map(|port| &port.name));
    let has_anchors = points > statements.len();
    let codecs = ports.iter().enumerate().map(|(index, name)| {
        let port = name_at("port", index, name.span());
        code_at!(name.span()=> __kahn::codec(#port))
    });
    code_at! {signature.name.span()=>
        let __kahn_visits = __kahn::variables(__kahn_state, |#pattern, __kahn_variables| { #visits });
        __kahn::durable(
            __kahn_wiring,
            (&__kahn::Outline { statements: &[#(#statements),*], #outline }, __kahn::HasAnchors::<#has_anchors>),
            [#(#codecs),*],
            #slots,
            __kahn_step,
            __kahn_visits,
            __kahn_is_pure,
        )
    }
}
