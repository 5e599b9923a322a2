//! Lowers a body with `defer!`s to one state machine. `#[component]` and `#[effect]` share it.
//!
//! ```text
//! let mut inverses = inverses::<Either<_, _>>(&frame); // one variant for each `defer!`
//! load(frame, async {
//!     ..
//!     inverses.push(Either::Left(async move { .. })).await;
//!     ..
//! }, convert).await.unload(&mut inverses).await
//! ```

mod arguments;
mod borrows;
mod calls;
pub(crate) mod context;
pub(crate) mod defer;
mod rewrite;
mod sites;
mod statements;
pub(crate) mod undeclared;

use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Lifetime, Type};

use self::{context::ContextNames, rewrite::Rewriter};
use crate::support::{
    errors::Errors,
    function::typed_block,
    paths::{Cordis, local},
    types::{is_unit, pass_at},
};

pub(crate) struct Body<'a> {
    pub(crate) block: &'a Group,
    pub(crate) names: &'a ContextNames,
    /// The declared return type.
    pub(crate) output: &'a Type,
    /// Statements that bind the parameters.
    pub(crate) prologue: TokenStream,
    pub(crate) finish: Finish,
    pub(crate) is_effect: bool,
}

/// How what the body returns becomes what the frame takes.
pub(crate) enum Finish {
    /// By this function, which yields a `cordis::Result`.
    Function(TokenStream),
    /// By this expression of the variable `value`, which is `output` less any `Result`.
    Expression(TokenStream),
}

impl Body<'_> {
    /// The statements of an async block that has the variable `frame` and yields `Unloaded`.
    pub(crate) fn lower(self, cordis: &Cordis, errors: &mut Errors) -> TokenStream {
        let shape = sites::Shape::of(self.block.stream());
        let mut rewriter = Rewriter::new(cordis, shape, errors);
        let block = rewriter.rewrite(self.block, self.names);
        let Rewriter { sites, warnings, .. } = rewriter;
        let block = typed_block(cordis, self.output, self.prologue, &block);

        let [frame, inverses] = ["frame", "inverses"].map(local);
        let private = cordis.private();
        let count = sites.len();
        let inverse = shape.inverse_type(cordis, count);
        // A site that `cfg` removes would leave the type of its variant unknown.
        let removed_sites = sites.iter().enumerate().filter(|(_, cfgs)| !cfgs.is_empty());
        let removed_sites = removed_sites.map(|(site, cfgs)| {
            let absent = quote!(#private::placeholder::<#cordis::inverses::NoInverse>());
            let absent = shape.variant(cordis, site, absent);
            quote! {
                #[cfg(not(all(#(#cfgs),*)))]
                if false {
                    let _ = #inverses.push(#absent);
                }
            }
        });
        let load = if self.is_effect { quote!(load_effect) } else { quote!(load_component) };
        let convert = match self.finish {
            Finish::Function(function) => function,
            Finish::Expression(finish) => convert(cordis, self.output, &finish),
        };
        let body = quote_spanned!(self.block.span()=> async #block);
        quote! {
            #warnings
            let mut #inverses = #private::inverses::<_, #inverse, #count>(&#frame);
            #(#removed_sites)*
            #private::#load(#frame, #body, #convert).await.unload(&mut #inverses).await
        }
    }
}

/// The closure that makes a `cordis::Result` of what the body returns.
fn convert(cordis: &Cordis, output: &Type, finish: &TokenStream) -> TokenStream {
    let private = cordis.private();
    let [returned, value, error] = ["returned", "value", "error"].map(local);
    if is_unit(output) {
        return quote!(|#value| ::core::result::Result::Ok(#finish));
    }
    let into_error = pass_at(output, quote!(#cordis::expects::ErrorType::into_error), &error);
    quote! {
        |#returned| {
            #[allow(unused_imports)]
            use #private::NotAResult as _;
            match #private::Returned(#returned).into_result() {
                ::core::result::Result::Ok(#value) => ::core::result::Result::Ok(#finish),
                ::core::result::Result::Err(#error) => ::core::result::Result::Err(#into_error),
            }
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
