//! How a run asks a port what it is ready for, and opens it.

use super::transfers::Transfer;
use crate::generated::{name, name_at};
use crate::syntax::Direction;
use proc_macro2::{Ident, TokenStream};

pub struct RunPort<'a> {
    pub transfer: Transfer,
    pub is_plain: bool,
    /// A constant `bool`: whether an output publishes its tokens only at the end of the run.
    pub holds_back: TokenStream,
    /// The most tokens that a turn moves, unless that is one.
    pub per_turn: Option<TokenStream>,
    /// The buffer of its windows, if it is read through one.
    pub buffer: Option<&'a Buffer>,
}

/// The buffer of a loop over windows or chunks.
pub struct Buffer {
    pub name: Ident,
    /// The constructor and its arguments, if those are constants.
    pub fixed_shape: Option<(TokenStream, TokenStream)>,
}

impl RunPort<'_> {
    /// The open port's type, and the method that gives an exclusive process its run.
    fn names(&self) -> (TokenStream, TokenStream) {
        match (self.transfer.direction, self.transfer.is_bundle) {
            (Direction::In, false) => (code!(Input), code!(input)),
            (Direction::In, true) => (code!(Inputs), code!(inputs)),
            (Direction::Out, false) => (code!(Output), code!(output)),
            (Direction::Out, true) => (code!(Outputs), code!(outputs)),
        }
    }

    /// The number of turns that the port is ready for.
    pub fn ready(&self) -> TokenStream {
        let Transfer { port, is_bundle, span, .. } = self.transfer;
        let (index, open, (ty, _)) =
            (name("port", port), name_at("open", port, span), self.names());
        let mutable = is_bundle.then(|| code!(mut));
        let ready = match self.buffer.map(|it| &it.name) {
            Some(buffer) if self.is_plain => {
                code!(__kahn::Window::ready(&#buffer, &#open, __kahn::Tokens(#index).__kahn_may_be_lent()))
            }
            Some(buffer) => code!(__kahn::Window::movable(&#buffer, #index)),
            None if self.is_plain => code_at!(span=> __kahn::#ty::ready(&#mutable #open)),
            None => code!(#index.ready()),
        };
        self.per_turn.iter().fold(ready, |ready, per| code!(__kahn::turns(#ready, #per)))
    }

    /// The statements that open its run. `width` is that of a bundle, if it is fixed.
    pub fn open(&self, width: Option<usize>) -> TokenStream {
        let Transfer { port, is_bundle, span, .. } = self.transfer;
        let (index, open, run) =
            (name("port", port), name_at("open", port, span), name("run", port));
        let ((ty, method), times) = (self.names(), self.per_turn.iter());
        let length = code!(__kahn_turns #(* #times)*);
        let holds_back = &self.holds_back;
        let value = match self.buffer.map(|it| &it.name) {
            Some(buffer) if self.is_plain => code! {
                __kahn::Window::run(&mut #buffer, &mut #open, #length, __kahn::Tokens(#index).__kahn_may_be_lent())
            },
            Some(buffer) => {
                code!(__kahn::Window::moved_run(&mut #buffer, &mut __kahn_ports, #index, #length, #holds_back))
            }
            None if self.is_plain => code_at!(span=> __kahn::#ty::run(&mut #open, #length)),
            None => {
                code!(__kahn::RunPorts::#method(&mut __kahn_ports, #index, #length, #holds_back))
            }
        };
        let lanes = is_bundle.then(|| match width {
            Some(width) => {
                let each = vec![code!(&mut __kahn::next_lane(&mut #run)); width];
                code!(let mut #run = [#(#each),*];)
            }
            None => code!(let mut #run = __kahn::all_lanes(&mut #run);),
        });
        let shape = self.buffer.and_then(|it| it.fixed_shape.as_ref()).filter(|_| self.is_plain);
        let shape = shape.map(|(new, sizes)| code!(__kahn::WindowRun::#new(&mut #run, #sizes);));
        code!(let mut #run = #value; #lanes #shape)
    }
}
