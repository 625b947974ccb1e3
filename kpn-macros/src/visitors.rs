//! syn's visitors, behind `dyn`, so that this crate compiles quickly.
//!
//! syn's `Visit` and `VisitMut` are generic: each type that implements one gets its own copy of
//! some 400 functions that walk a syntax tree. This crate has about twenty visitors, and every
//! user's first build waits for it. So only one type implements each of syn's traits, and it passes
//! the nodes that are listed below to a trait object.
//!
//! [`visit`] and [`visit_mut`] are used just as syn's modules of those names are. To visit another
//! kind of node, add it to the list.

/// Writes the trait, and for each kind of node the function that walks its children.
macro_rules! visitor {
    ($module:ident::$visitor:ident $(<$ast:lifetime>)?; $($method:ident($node:ty),)*) => {
        pub mod $module {
            /// Each method walks the node's children, unless a visitor has its own.
            pub trait $visitor: AsDyn {
                $(fn $method(&mut self, node: $node) {
                    $method(self.as_dyn(), node);
                })*
            }

            /// Lets a default method, whose `Self` may be unsized, make a trait object.
            pub trait AsDyn {
                fn as_dyn(&mut self) -> &mut dyn $visitor;
            }

            impl<T: $visitor> AsDyn for T {
                fn as_dyn(&mut self) -> &mut dyn $visitor {
                    self
                }
            }

            $(pub fn $method(visitor: &mut dyn $visitor, node: $node) {
                syn::$module::$method(&mut Forwarder(visitor), node);
            })*

            struct Forwarder<'a>(&'a mut dyn $visitor);

            impl syn::$module::$visitor $(<$ast>)? for Forwarder<'_> {
                $(fn $method(&mut self, node: $node) {
                    self.0.$method(node);
                })*
            }
        }
    };
}

visitor! {
    visit::Visit<'_>;
    visit_attribute(&syn::Attribute),
    visit_block(&syn::Block),
    visit_expr(&syn::Expr),
    visit_expr_async(&syn::ExprAsync),
    visit_item(&syn::Item),
    visit_item_const(&syn::ItemConst),
    visit_item_use(&syn::ItemUse),
    visit_label(&syn::Label),
    visit_lifetime(&syn::Lifetime),
    visit_local(&syn::Local),
    visit_macro(&syn::Macro),
    visit_pat(&syn::Pat),
    visit_pat_ident(&syn::PatIdent),
    visit_path_arguments(&syn::PathArguments),
    visit_type(&syn::Type),
}

visitor! {
    visit_mut::VisitMut;
    visit_attribute_mut(&mut syn::Attribute),
    visit_block_mut(&mut syn::Block),
    visit_expr_mut(&mut syn::Expr),
    visit_fn_arg_mut(&mut syn::FnArg),
    visit_generics_mut(&mut syn::Generics),
    visit_item_mut(&mut syn::Item),
    visit_lifetime_mut(&mut syn::Lifetime),
    visit_local_mut(&mut syn::Local),
    visit_macro_mut(&mut syn::Macro),
    visit_pat_struct_mut(&mut syn::PatStruct),
    visit_stmt_mut(&mut syn::Stmt),
    visit_type_mut(&mut syn::Type),
    visit_type_impl_trait_mut(&mut syn::TypeImplTrait),
    visit_type_trait_object_mut(&mut syn::TypeTraitObject),
}
