//! Lowers a body with `defer!`s to one state machine. `#[component]` and `#[effect]` share it.
//!
//! ```text
//! enum Inverse<A, B> { A(A), B(B) }               // one variant for each `defer!`
//! let mut inverses = inverses(&frame);
//! load(frame, async {
//!     ..
//!     inverses.push(Inverse::A(async move { .. })).await;
//!     ..
//! }, convert).await.unload(&mut inverses).await
//! ```

mod borrows;
mod calls;
pub(crate) mod context;
pub(crate) mod defer;
mod rewrite;
pub(crate) mod undeclared;

use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::{Lifetime, Type};

use self::{context::ContextNames, rewrite::Rewriter};
use crate::support::{
    errors::Errors,
    function::typed_block,
    paths::{Cordis, local},
    types::pass_at,
};

pub(crate) struct Body<'a> {
    pub(crate) block: &'a Group,
    pub(crate) names: &'a ContextNames,
    /// The declared return type.
    pub(crate) output: &'a Type,
    /// Statements that bind the parameters.
    pub(crate) prologue: TokenStream,
    /// Turns the variable `value`, which is `output` less any `Result`, into what the frame takes.
    pub(crate) finish: TokenStream,
    pub(crate) is_effect: bool,
}

impl Body<'_> {
    /// The statements of an async block that has the variable `frame` and yields `Unloaded`.
    pub(crate) fn lower(self, cordis: &Cordis, errors: &mut Errors) -> TokenStream {
        let mut rewriter = Rewriter::new(cordis, errors);
        let block = rewriter.rewrite(self.block, self.names);
        let sites = rewriter.sites;
        let block = typed_block(cordis, self.output, self.prologue, &block);

        let [frame, inverses, value] = ["frame", "inverses", "value"].map(local);
        let (private, finish, count) = (cordis.private(), self.finish, sites.len());
        let (definition, inverse) = inverse_enum(cordis, count);
        // A site that `cfg` removes would leave the type of its variant unknown.
        let removed_sites = sites.iter().enumerate().filter(|(_, cfgs)| !cfgs.is_empty());
        let removed_sites = removed_sites.map(|(site, cfgs)| {
            let variant = variant(site);
            quote! {
                #[cfg(not(all(#(#cfgs),*)))]
                if false {
                    let _ = #inverses.push(CordisInverse::#variant(#private::placeholder::<#private::NoInverse>()));
                }
            }
        });
        let [returned, error] = ["returned", "error"].map(local);
        let load = if self.is_effect { quote!(load_effect) } else { quote!(load_component) };
        let convert = pass_at(self.output, quote!(#cordis::expects::ErrorType::into_error), &error);
        let body = quote_spanned!(self.block.span()=> async #block);
        quote! {
            #definition
            let mut #inverses = #private::inverses::<_, #inverse, #count>(&#frame);
            #(#removed_sites)*
            #private::#load(#frame, #body, |#returned| {
                #[allow(unused_imports)]
                use #private::NotAResult as _;
                match #private::Returned(#returned).into_result() {
                    ::core::result::Result::Ok(#value) => ::core::result::Result::Ok(#finish),
                    ::core::result::Result::Err(#error) => ::core::result::Result::Err(#convert),
                }
            })
            .await
            .unload(&mut #inverses)
            .await
        }
    }
}

/// A method that runs `lowered`, with the user's context in scope as a plain borrow.
///
/// Its tokens are placed on the user's function, so that errors about lifetimes and `Send` read as
/// they would without the macro. `parameters` use the lifetime of [`activation`].
pub(crate) fn method(
    cordis: &Cordis,
    name: &str,
    at: Span,
    parameters: &TokenStream,
    lowered: &TokenStream,
) -> TokenStream {
    let (root, private, frame) = (cordis.at(at), cordis.private(), local("frame"));
    let (name, lifetime) = (Ident::new(name, at), activation(at));
    quote_spanned! {at=>
        #[doc(hidden)]
        #[allow(private_interfaces, clippy::manual_async_fn, clippy::unused_self)]
        #[allow(clippy::needless_lifetimes, clippy::elidable_lifetime_names)]
        pub(crate) fn #name<#lifetime>(
            #parameters
            #frame: #root::effects::Frame<#private::Provisions>,
        ) -> impl ::core::future::Future<Output = #root::effects::Unloaded> + ::core::marker::Send + #lifetime {
            async move { #lowered }
        }
    }
}

/// How long the context and `self` can be borrowed. The compiler quotes its name.
pub(crate) fn activation(at: Span) -> Lifetime {
    Lifetime::new("'activation", at)
}

fn variant(site: usize) -> Ident {
    format_ident!("Site{site}")
}

/// The definition of the enum, and its type.
fn inverse_enum(cordis: &Cordis, sites: usize) -> (TokenStream, TokenStream) {
    let private = cordis.private();
    if sites == 0 {
        return (quote!(), quote!(#private::NoInverse));
    }
    let variants: Vec<_> = (0..sites).map(variant).collect();
    let (inferred, inverse) = (variants.iter().map(|_| quote!(_)), local("inverse"));
    let definition = quote! {
        enum CordisInverse<#(#variants),*> {
            #(#variants(#variants),)*
        }

        impl<#(#variants: #cordis::effects::Inverse),*> #cordis::effects::Inverse for CordisInverse<#(#variants),*> {
            async fn undo(self) -> #cordis::Result<()> {
                match self {
                    #(Self::#variants(#inverse) => #cordis::effects::Inverse::undo(#inverse).await,)*
                }
            }
        }
    };
    (definition, quote!(CordisInverse<#(#inferred),*>))
}
