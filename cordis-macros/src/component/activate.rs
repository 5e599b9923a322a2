//! `#[component]` on the impl block of a struct component.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    Attribute, Generics, ImplItem, ItemImpl, PatType, Receiver, ReceiverKind, braced,
    parse::{Parse, ParseStream, discouraged::Speculative},
};

use super::{
    context::{self, is_context},
    hooks, is_declaration,
    provisions::success_type,
};
use crate::{
    body::{self, Body, Finish, context::ContextNames, undeclared},
    support::{
        attrs,
        errors::{Errors, near_miss},
        function::{
            Function, name_of, reject_instrument, require_async, return_type, typed_params,
        },
        paths::{Check, Cordis, local},
        types::{borrowed, last_segment, pass_at, with_static_bounds},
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
    let Impl { mut head, mut functions, others } = item;
    let component =
        last_segment(&head.self_ty).map_or_else(|| local("Self"), |last| last.ident.clone());
    for attr in head.attrs.extract_if(.., |attr| is_declaration(attr)) {
        errors.at(attr, format!("this belongs on the struct `{component}`, not on its impl block"));
    }
    let has_mistake = hooks::reject_attributes(&component, &mut functions, errors);
    let is_all = others.is_empty() && !has_mistake;
    let activates = take_activates(&head, &component, &mut functions, is_all, errors);
    let warnings = hooks::warnings(&functions, &activates);

    // Through an alias, a struct that is not a component is reported once.
    let alias = head.generics.params.is_empty().then(|| {
        let checked = cordis.checked(&head.self_ty, Check::Component);
        quote!(#[allow(dead_code)] type __Component = #checked;)
    });
    let this = if alias.is_some() { quote!(__Component) } else { quote!(Self) };
    let mut lowered = head.clone();
    lowered.attrs = attrs::lint_levels(&head.attrs);
    lowered.generics = with_static_bounds(&head.generics);
    let methods = activates.into_iter().map(|it| lower(cordis, &component, &this, it, errors));
    lowered.items = methods.map(ImplItem::Verbatim).collect();
    let lowered = (!lowered.items.is_empty()).then(|| quote!(const _: () = { #alias #lowered };));
    head.items = vec![ImplItem::Verbatim(quote!(#(#functions)* #others))];
    let lints = attrs::lint_levels(&head.attrs);
    let warnings = (!warnings.is_empty()).then(|| quote!(#(#lints)* const _: () = { #warnings };));
    quote!(#warnings #head #lowered)
}

/// There may be several, under different `cfg`s.
fn take_activates(
    head: &ItemImpl,
    component: &Ident,
    functions: &mut Vec<Function>,
    is_all: bool,
    errors: &mut Errors,
) -> Vec<Function> {
    if let Some((path, _)) = &head.trait_ {
        let help =
            format!("put it on `impl {component}`; the impl of a service trait takes `#[service]`");
        errors.at(path, format!("`#[component]` does not go on the impl of a trait\nhelp: {help}"));
        return Vec::new();
    }
    let exact: Vec<_> = functions.extract_if(.., |it| it.sig.ident == "activate").collect();
    if !exact.is_empty() {
        return exact;
    }
    let is_typo = |it: &mut Function| {
        it.sig.ident != "deactivate" && near_miss(&it.sig.ident.to_string(), ["activate"]).is_some()
    };
    let typo = functions.extract_if(.., is_typo).next();
    if let Some(name) = typo.as_ref().map(|typo| &typo.sig.ident) {
        errors.at(name, format!("`{name}` would never run\nhelp: did you mean `activate`?"));
    } else if is_all {
        let help = "add `async fn activate(&self, ctx: &Ctx<Self>)`, or remove `#[component]` from this block";
        errors.at(
            &head.self_ty,
            format!("this impl of `{component}` has no `activate`\nhelp: {help}"),
        );
    }
    typo.into_iter().collect()
}

/// The method `__activate`. A trait of the runtime supplies it to structs that have none.
fn lower(
    cordis: &Cordis,
    component: &Ident,
    this: &TokenStream,
    function: Function,
    errors: &mut Errors,
) -> TokenStream {
    let Function { mut attrs, sig, body, .. } = function;
    reject_instrument(&mut attrs, errors);
    let (private, at) = (cordis.private(), sig.ident.span());
    let [provisions, value] = ["provisions", "value"].map(local);
    require_async(&sig, &format!("`{component}::activate`"), errors);
    if !sig.generics.params.is_empty() {
        errors.at(
            &sig.generics,
            "`activate` cannot have generic parameters\nhelp: put them on the struct",
        );
    }
    let mut params = typed_params(&sig).peekable();
    let ctx = params.next_if(|param| is_context(&param.ty));
    let ctx_name = ctx.and_then(|param| name_of(&param.pat));
    let is_shared = sig.receiver().is_some_and(|it| matches!(it.kind, ReceiverKind::Typed(..)));
    let taken =
        if is_shared { body::context::Receiver::Shared } else { body::context::Receiver::Plain };
    let names = ContextNames::new(ctx_name, Some(taken), &body);
    let mut prologue = undeclared::fallbacks(cordis, component, None, &names, &body);
    for param @ PatType { pat, ty, .. } in params {
        let help =
            "a struct gets its config in a `#[config]` field, and services in `#[inject]` fields";
        errors.at(
            param,
            format!("`activate` takes only `&self` and `ctx: &Ctx<Self>`\nhelp: {help}"),
        );
        prologue.extend(quote!(let #pat: #ty = #private::placeholder();));
    }
    let ctx = context::parameter(cordis, ctx, component, this, at, errors);
    let Some(receiver) = sig.receiver().and_then(|receiver| shared_receiver(receiver, at)) else {
        let help = "write `&self`, or `self: &Arc<Self>` to share it with tasks;\n      \
            keep changing state in a `Mutex` or an atomic";
        let place = sig.receiver().map_or(sig.ident.to_token_stream(), ToTokens::to_token_stream);
        errors.at(place, format!("`{component}::activate` must take `&self`\nhelp: {help}"));
        return quote!();
    };

    let output = return_type(&sig);
    let nothing =
        pass_at(success_type(&output), quote!(#cordis::expects::NoValue::<Self>::check), value);
    let finish = Finish::Expression(quote!({ #nothing; #provisions }));
    let lowered =
        Body { block: &body, names: &names, output: &output, prologue, finish, is_effect: false }
            .lower(cordis, errors);
    let parameters = quote!(#receiver, #ctx #provisions: #private::Provisions,);
    let method = body::method(cordis, "__activate", at, &parameters, &lowered);
    quote!(#(#attrs)* #method)
}

/// `&self` or `self: &Arc<Self>`, for the length of the activation.
fn shared_receiver(receiver: &Receiver, at: Span) -> Option<TokenStream> {
    let (token, lifetime) = (receiver.self_token, body::activation(at));
    match &receiver.kind {
        ReceiverKind::Reference(ampersand, _, None) => Some(quote!(#ampersand #lifetime #token)),
        ReceiverKind::Typed(_, ty) => borrowed(ty).map(|ty| quote!(#token: &#lifetime #ty)),
        _ => None,
    }
}

/// A statement that fails to compile if the struct has an inherent `activate`. A lowered one has
/// another name.
pub(super) fn probe(cordis: &Cordis, ident: &Ident, generics: &Generics) -> TokenStream {
    let (private, at) = (cordis.private(), ident.span());
    let check = |this: TokenStream| {
        let cordis = cordis.at(at);
        quote_spanned!(at=> #cordis::expects::InComponentImpl::<#this>::check(<#this>::activate);)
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
