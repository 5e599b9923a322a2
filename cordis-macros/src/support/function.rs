//! A function whose body is not parsed yet, so that a half-typed body does not lose its signature.

use proc_macro2::{Delimiter, Group, Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    AttrStyle, Attribute, FnArg, Item, ItemMacro, Pat, PatType, ReturnType, Safety, Signature,
    Type, Visibility, braced,
    parse::{Parse, ParseStream, Parser, discouraged::Speculative},
    parse_quote, parse_quote_spanned,
    spanned::Spanned,
};

use super::{
    attrs,
    errors::Errors,
    paths::{Cordis, local},
    types::inferring_impls,
};

pub(crate) struct Function {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) vis: Visibility,
    pub(crate) sig: Signature,
    pub(crate) body: Group,
}

impl Parse for Function {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut attrs = Attribute::parse_outer(input)?;
        let (vis, sig) = (input.parse()?, input.parse()?);
        let content;
        let braces = braced!(content in input);
        let inner = Attribute::parse_inner(&content)?;
        attrs.extend(inner.into_iter().map(|attr| Attribute { style: AttrStyle::Outer, ..attr }));
        let mut body = Group::new(Delimiter::Brace, content.parse()?);
        body.set_span(braces.span.join());
        Ok(Self { attrs, vis, sig, body })
    }
}

impl ToTokens for Function {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { attrs, vis, sig, body } = self;
        tokens.extend(quote!(#(#attrs)* #vis #sig #body));
    }
}

/// Reports a signature that is not a plain `async fn`. `what` is, say, "component `greeter`".
pub(crate) fn require_async(sig: &Signature, what: &str, errors: &mut Errors) {
    if sig.asyncness.is_none() {
        errors.at(
            sig.fn_token,
            format!("{what} must be async\nhelp: write `async fn {}`", sig.ident),
        );
    }
    if let Safety::Unsafe(token) = sig.safety {
        let help = "remove `unsafe`, and use an `unsafe` block inside";
        errors.at(token, format!("{what} cannot be `unsafe`: the runtime calls it\nhelp: {help}"));
    }
    if let Some(abi) = &sig.abi {
        errors.at(abi, format!("{what} cannot have an ABI\nhelp: remove `extern`"));
    }
}

pub(crate) fn return_type(sig: &Signature) -> Type {
    match &sig.output {
        ReturnType::Default => parse_quote_spanned!(sig.ident.span()=> ()),
        ReturnType::Type(_, ty) => (**ty).clone(),
    }
}

/// The name that a pattern binds, if it is that simple.
pub(crate) fn name_of(pattern: &Pat) -> Option<&Ident> {
    match pattern {
        Pat::Ident(binding) if binding.subpat.is_none() => Some(&binding.ident),
        _ => None,
    }
}

pub(crate) fn typed_params(sig: &Signature) -> impl Iterator<Item = &PatType> {
    sig.inputs.iter().filter_map(|param| match param {
        FnArg::Typed(param) => Some(param),
        FnArg::Receiver(_) => None,
    })
}

/// Gives every parameter a plain name, and returns each original pattern with that name.
///
/// Binding the pattern inside an async block moves the argument in, as an `async fn` would.
pub(crate) fn name_params(sig: &mut Signature) -> Vec<(Pat, Ident)> {
    let params = sig.inputs.iter_mut().enumerate().filter_map(|(index, param)| {
        let FnArg::Typed(param) = param else { return None };
        let name = name_of(&param.pat).cloned().unwrap_or_else(|| local(&format!("arg{index}")));
        Some((std::mem::replace(&mut *param.pat, parse_quote!(#name)), name))
    });
    params.collect()
}

/// Binds a pattern from [`name_params`] to its argument.
pub(crate) fn bind(pattern: &Pat, name: &Ident) -> TokenStream {
    quote! {
        #[allow(clippy::used_underscore_binding, clippy::no_effect_underscore_binding)]
        let #pattern = #name;
    }
}

/// The block of an `async` that returns `output`, with the braces of `body`.
///
/// An async block cannot declare its type, so a `return` that never runs fixes it first.
pub(crate) fn typed_block(
    cordis: &Cordis,
    output: &Type,
    prologue: TokenStream,
    body: &Group,
) -> Group {
    let (private, ty) = (cordis.private_at(output.span()), inferring_impls(output));
    let value = quote_spanned!(output.span()=> #private::placeholder::<#ty>());
    let (items, statements) = split_leading_items(body.stream());
    let statements = quote! {
        #items
        if false {
            return #value;
        }
        #prologue
        #statements
    };
    let mut block = Group::new(Delimiter::Brace, statements);
    block.set_span(body.span());
    block
}

/// Our statements go after these, or Clippy would see the user's items come after statements.
fn split_leading_items(body: TokenStream) -> (TokenStream, TokenStream) {
    let split = |input: ParseStream| {
        let mut items = TokenStream::new();
        loop {
            let ahead = input.fork();
            match ahead.parse() {
                // A macro in the place of a statement may make one.
                Ok(Item::Macro(ItemMacro { ident: None, .. })) | Err(_) => break,
                Ok(item) => item.to_tokens(&mut items),
            }
            input.advance_to(&ahead);
        }
        Ok((items, input.parse()?))
    };
    split.parse2(body.clone()).unwrap_or((TokenStream::new(), body))
}

/// Reports `#[instrument]`, which would apply to the lowered function and not to what was written.
pub(crate) fn reject_instrument(attrs: &mut Vec<Attribute>, errors: &mut Errors) {
    for attr in attrs::take(attrs, "instrument") {
        errors.at(
            attr,
            format!(
                "`#[instrument]` does not work on a body that Cordis lowers\nhelp: {NO_INSTRUMENT}"
            ),
        );
    }
}

pub(crate) const NO_INSTRUMENT: &str =
    "remove `#[instrument]`; the body already runs in its fiber's span, and its errors are logged";
