//! `#[component]` on the impl block of a struct component.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    Attribute, Generics, ImplItem, ItemImpl, ReceiverKind, braced,
    parse::{Parse, ParseStream, discouraged::Speculative},
};

use super::{
    function::{context_binding, is_context},
    is_declaration,
};
use crate::{
    body::{Body, undeclared},
    support::{
        errors::{Errors, near_miss},
        function::{Function, name_of, require_async, return_type, typed_params},
        paths::{Cordis, local},
        types::{borrowed, call_at, first_argument, is_named, last_segment, with_static_bounds},
    },
};

/// An impl block whose method bodies are not parsed yet.
pub(super) struct Impl {
    /// The block without its items.
    head: ItemImpl,
    functions: Vec<Function>,
    others: TokenStream,
}

impl Parse for Impl {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut tokens: Vec<TokenTree> = input.parse::<TokenStream>()?.into_iter().collect();
        let Some(block) = tokens.pop_if(
            |last| matches!(last, TokenTree::Group(it) if it.delimiter() == Delimiter::Brace),
        ) else {
            return Err(input.error("expected an impl block"));
        };
        let mut this = Self {
            head: syn::parse2(quote!(#(#tokens)* {}))?,
            functions: Vec::new(),
            others: quote!(),
        };
        let items = |input: ParseStream| {
            let content;
            braced!(content in input);
            this.head.attrs.extend(Attribute::parse_inner(&content)?);
            while !content.is_empty() {
                let ahead = content.fork();
                if let Ok(function) = ahead.parse() {
                    content.advance_to(&ahead);
                    this.functions.push(function);
                } else if content.fork().parse::<ImplItem>().is_ok() {
                    content.parse::<ImplItem>()?.to_tokens(&mut this.others);
                } else {
                    this.others.extend(content.parse::<TokenStream>()?);
                }
            }
            Ok(())
        };
        syn::parse::Parser::parse2(items, block.into())?;
        Ok(this)
    }
}

pub(super) fn expand(cordis: &Cordis, item: Impl, errors: &mut Errors) -> TokenStream {
    let Impl { mut head, functions, others } = item;
    let component =
        last_segment(&head.self_ty).map_or_else(|| local("Self"), |last| last.ident.clone());
    for attr in head.attrs.extract_if(.., |attr| is_declaration(attr)) {
        errors.at(attr, format!("this belongs on the struct `{component}`, not on its impl block"));
    }
    let is_activate =
        |function: &Function| function.sig.ident == "activate" && head.trait_.is_none();
    let (activates, functions): (Vec<_>, Vec<_>) = functions.into_iter().partition(is_activate);
    if let Some((path, _)) = &head.trait_ {
        let help =
            format!("put it on `impl {component}`; the impl of a service trait takes `#[service]`");
        errors.at(path, format!("`#[component]` does not go on the impl of a trait\nhelp: {help}"));
    } else if activates.is_empty() {
        let typo = functions
            .iter()
            .map(|it| &it.sig.ident)
            .find(|it| near_miss(&it.to_string(), ["activate"]).is_some());
        if let Some(name) = typo {
            errors.at(name, format!("`{name}` would never run\nhelp: did you mean `activate`?"));
        } else if others.is_empty() {
            let help = "add `async fn activate(&self, ctx: &Ctx<Self>)`, or remove `#[component]` from this block";
            errors.at(
                &head.self_ty,
                format!("this impl of `{component}` has no `activate`\nhelp: {help}"),
            );
        }
    }

    let mut lowered = head.clone();
    lowered.attrs.retain(|attr| !crate::support::attrs::is(attr, "service"));
    lowered.generics = with_static_bounds(&head.generics);
    let methods = activates.into_iter().map(|function| lower(cordis, &component, function, errors));
    lowered.items = methods.map(ImplItem::Verbatim).collect();
    let lowered = (!lowered.items.is_empty()).then_some(lowered);
    head.items = vec![ImplItem::Verbatim(quote!(#(#functions)* #others))];
    quote!(#head #lowered)
}

/// The method that `activate` becomes. A trait supplies it to structs that have none.
pub(super) fn lowered_name() -> Ident {
    Ident::new("__activate", Span::call_site())
}

fn lower(
    cordis: &Cordis,
    component: &Ident,
    function: Function,
    errors: &mut Errors,
) -> TokenStream {
    let Function { attrs, sig, body, .. } = function;
    let private = cordis.private();
    let [ctx, frame, provisions, value] = ["ctx", "frame", "provisions", "value"].map(local);
    require_async(&sig, &format!("`{component}::activate`"), errors);
    if !sig.generics.params.is_empty() {
        errors.at(
            &sig.generics,
            "`activate` cannot have generic parameters\nhelp: put them on the struct",
        );
    }
    let receiver = match sig.receiver() {
        Some(receiver) if is_shared(&receiver.kind) => receiver.to_token_stream(),
        other => {
            let help = "write `&self`, or `self: &Arc<Self>` to share it with tasks; keep changing state in a `Mutex` or an atomic";
            let place = other.map_or(sig.ident.to_token_stream(), ToTokens::to_token_stream);
            errors.at(place, format!("`{component}::activate` must take `&self`\nhelp: {help}"));
            let token = other.map(|receiver| receiver.self_token).unwrap_or_default();
            quote!(&#token)
        }
    };

    let mut prologue = quote!();
    for (index, param) in typed_params(&sig).enumerate() {
        let (pattern, ty) = (&param.pat, &param.ty);
        let binding = if index == 0 && is_context(ty) {
            if let Some(name) = name_of(pattern) {
                prologue.extend(undeclared::fallbacks(
                    cordis,
                    &component.to_string(),
                    None,
                    name,
                    &body,
                ));
            }
            context_binding(param, component, quote!(#ctx), errors)
        } else {
            let help = "a struct gets its config in a `#[config]` field, and services in `#[inject]` fields";
            errors.at(
                param,
                format!("`activate` takes only `&self` and `ctx: &Ctx<Self>`\nhelp: {help}"),
            );
            quote!(: #ty = #private::placeholder())
        };
        prologue.extend(quote!(let #pattern #binding;));
    }
    let output = return_type(&sig);
    let returned =
        first_argument(&output).filter(|_| is_named(&output, "Result")).unwrap_or(&output);
    let nothing = call_at(returned, quote!(#private::NothingReturned::check), quote!(#value));
    let finish = quote!({ #nothing; #provisions });
    let lowered = Body { block: &body, output: &output, prologue, finish }.lower(cordis, errors);
    let (name, run) = (lowered_name(), quote_spanned!(sig.ident.span()=> async move { #lowered }));
    let (self_token, call) = (sig.receiver().map(|it| it.self_token), quote!('__call));
    let receiver = with_lifetime(receiver, &call);
    quote! {
        #(#attrs)*
        #[doc(hidden)]
        #[allow(clippy::manual_async_fn, clippy::unused_self, private_interfaces)]
        pub(crate) fn #name<#call>(
            #receiver,
            #ctx: &#call #cordis::Ctx<Self>,
            #frame: #cordis::Frame<#private::Provisions>,
            #provisions: #private::Provisions,
        ) -> impl ::core::future::Future<Output = #cordis::Unloaded> + ::core::marker::Send + #call {
            let _ = (#ctx, #self_token);
            #run
        }
    }
}

fn is_shared(kind: &ReceiverKind) -> bool {
    match kind {
        ReceiverKind::Reference(_, _, mutability) => mutability.is_none(),
        ReceiverKind::Typed(_, ty) => borrowed(ty).is_some(),
        _ => false,
    }
}

/// Puts `lifetime` after the receiver's `&`.
fn with_lifetime(receiver: TokenStream, lifetime: &TokenStream) -> TokenStream {
    let extend = |token: TokenTree| match &token {
        TokenTree::Punct(punct) if punct.as_char() == '&' => quote!(#token #lifetime),
        _ => token.into(),
    };
    receiver.into_iter().map(extend).collect()
}

/// A statement that fails to compile if the struct has an inherent `activate`. A lowered one has
/// another name.
pub(super) fn probe(cordis: &Cordis, ident: &Ident, generics: &Generics) -> TokenStream {
    let (private, at) = (cordis.private(), ident.span());
    let check = |this: TokenStream| {
        let private = cordis.private_at(at);
        quote_spanned!(at=> #private::Lowered::<#this>::check(<#this>::activate);)
    };
    if !generics.params.is_empty() {
        let check = check(quote_spanned!(at=> Self));
        return quote!({ #[allow(unused_imports)] use #private::ActivateProbe as _; #check });
    }
    // In a module of its own, where none of the user's traits can offer an `activate` too.
    let check = check(quote_spanned!(at=> <Probe as Of>::Component));
    quote! {{
        #[allow(dead_code, unused_imports, unreachable_pub)]
        mod probe {
            use #private::ActivateProbe as _;
            pub(super) struct Probe;
            pub(super) trait Of { type Component; }
            fn check() { #check }
        }
        impl probe::Of for probe::Probe { type Component = #ident; }
    }}
}
