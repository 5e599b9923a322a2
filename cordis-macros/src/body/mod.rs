//! Lowers a body with `defer!`s to one state machine. `#[component]` and `#[effect]` share it.
//!
//! ```text
//! enum Inverse<A, B> { A(A), B(B) }               // one variant for each `defer!`
//! let mut inverses = inverses(&frame);
//! load(frame, async {
//!     ..
//!     inverses.push(Inverse::A(async move { .. })).await;
//!     ..
//! }).await.unload(&mut inverses).await
//! ```

pub(crate) mod defer;
mod rewrite;
pub(crate) mod undeclared;

use proc_macro2::{Group, Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::{Type, spanned::Spanned};

use self::rewrite::Rewriter;
use crate::support::{
    errors::Errors,
    function::typed_block,
    paths::{Cordis, local},
};

pub(crate) struct Body<'a> {
    pub(crate) block: &'a Group,
    /// The declared return type.
    pub(crate) output: &'a Type,
    /// Statements that bind the parameters.
    pub(crate) prologue: TokenStream,
    /// Turns the variable `value`, which is `output` less any `Result`, into what the frame takes.
    pub(crate) finish: TokenStream,
}

impl Body<'_> {
    /// The statements of an async block that has the variable `frame` and yields `Unloaded`.
    pub(crate) fn lower(self, cordis: &Cordis, errors: &mut Errors) -> TokenStream {
        let mut rewriter = Rewriter::new(cordis, errors);
        let block = rewriter.rewrite(self.block);
        let sites = rewriter.sites;
        let block = typed_block(cordis, self.output, self.prologue, &block);

        let [frame, inverses, returned, value] =
            ["frame", "inverses", "returned", "value"].map(local);
        let (private, finish, count) = (cordis.private(), self.finish, sites.len());
        let (definition, inverse) = inverse_enum(cordis, count);
        // A site that `cfg` removes would leave the type of its variant unknown.
        let removed_sites = sites.iter().enumerate().filter(|(_, cfgs)| !cfgs.is_empty());
        let removed_sites = removed_sites.map(|(site, cfgs)| {
            let variant = variant(site);
            quote! {
                #[cfg(not(all(#(#cfgs),*)))]
                if false {
                    let _ = #inverses.push(__Inverse::#variant(#private::placeholder::<#private::NoInverse>()));
                }
            }
        });
        let at_output = self.output.span();
        let wrap = cordis.private_at(at_output);
        let into_result = quote_spanned!(at_output=> #wrap::Returned(#returned).into_result());
        let body = quote_spanned!(self.block.span()=> async #block);
        quote! {
            #definition
            let mut #inverses = #private::inverses::<_, #inverse, #count>(&#frame);
            #(#removed_sites)*
            #private::load(#frame, async {
                let #returned = #body.await;
                #[allow(unused_imports)]
                use #private::NotAResult as _;
                #into_result.map(|#value| #finish)
            })
            .await
            .unload(&mut #inverses)
            .await
        }
    }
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
        enum __Inverse<#(#variants),*> {
            #(#variants(#variants),)*
        }

        impl<#(#variants: #cordis::Inverse),*> #cordis::Inverse for __Inverse<#(#variants),*> {
            async fn undo(self) -> #cordis::Result<()> {
                match self {
                    #(Self::#variants(#inverse) => #cordis::Inverse::undo(#inverse).await,)*
                }
            }
        }
    };
    (definition, quote!(__Inverse<#(#inferred),*>))
}
