//! Reading and rewriting the types that the user wrote.

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    GenericArgument, GenericParam, Generics, PathArguments, PathSegment, Type, parse_quote,
    visit_mut::{self, VisitMut},
};

/// Looks through parentheses, and the invisible groups that `macro_rules!` puts around a type.
pub(crate) fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => bare(&group.elem),
        Type::Paren(paren) => bare(&paren.elem),
        ty => ty,
    }
}

pub(crate) fn last_segment(ty: &Type) -> Option<&PathSegment> {
    match bare(ty) {
        Type::Path(path) if path.qself.is_none() => path.path.segments.last(),
        _ => None,
    }
}

pub(crate) fn is_named(ty: &Type, name: &str) -> bool {
    last_segment(ty).is_some_and(|segment| segment.ident == name)
}

pub(crate) fn is_unit(ty: &Type) -> bool {
    matches!(bare(ty), Type::Tuple(tuple) if tuple.elems.is_empty())
}

/// The `T` of `Any<T, ..>`.
pub(crate) fn first_argument(ty: &Type) -> Option<&Type> {
    let PathArguments::AngleBracketed(list) = &last_segment(ty)?.arguments else { return None };
    list.args.iter().find_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    })
}

/// The `T` of `name<T>`.
pub(crate) fn inside<'a>(ty: &'a Type, name: &str) -> Option<&'a Type> {
    first_argument(ty).filter(|_| is_named(ty, name))
}

/// The `T` of `&T`.
pub(crate) fn borrowed(ty: &Type) -> Option<&Type> {
    match bare(ty) {
        Type::Reference(reference) if reference.mutability.is_none() => Some(&reference.elem),
        _ => None,
    }
}

/// Tokens as a person would space them.
pub(crate) fn written(tokens: impl ToTokens) -> String {
    fn write(tokens: TokenStream, out: &mut String) {
        for token in tokens {
            match token {
                TokenTree::Group(group) => {
                    let (open, close) = match group.delimiter() {
                        Delimiter::Parenthesis => ("(", ")"),
                        Delimiter::Bracket => ("[", "]"),
                        Delimiter::Brace => ("{", "}"),
                        Delimiter::None => ("", ""),
                    };
                    out.push_str(open);
                    write(group.stream(), out);
                    out.push_str(close);
                }
                TokenTree::Punct(punct) => match (punct.as_char(), punct.spacing()) {
                    (sign @ ('+' | '='), _) => out.extend([' ', sign, ' ']),
                    (sign @ (',' | ';'), _) => out.extend([sign, ' ']),
                    ('-', Spacing::Joint) => out.push_str(" -"),
                    ('>', _) if out.ends_with('-') => out.push_str("> "),
                    (sign, _) => out.push(sign),
                },
                word => {
                    if out.ends_with(|last: char| last.is_alphanumeric() || last == '_') {
                        out.push(' ');
                    }
                    out.push_str(&word.to_string());
                }
            }
        }
    }
    let mut out = String::new();
    write(tokens.into_token_stream(), &mut out);
    out
}

/// Whether any identifier in `tokens`, at any depth, satisfies `wanted`.
pub(crate) fn mentions(tokens: impl ToTokens, wanted: &impl Fn(&Ident) -> bool) -> bool {
    tokens.into_token_stream().into_iter().any(|token| match token {
        TokenTree::Ident(ident) => wanted(&ident),
        TokenTree::Group(group) => mentions(group.stream(), wanted),
        _ => false,
    })
}

/// The names of the type and const parameters.
pub(crate) fn parameters(generics: &Generics) -> impl Iterator<Item = &Ident> {
    generics.params.iter().filter_map(|param| match param {
        GenericParam::Type(param) => Some(&param.ident),
        GenericParam::Const(param) => Some(&param.ident),
        GenericParam::Lifetime(_) => None,
    })
}

pub(crate) fn depends_on(tokens: impl ToTokens, generics: &Generics) -> bool {
    mentions(tokens, &|ident| parameters(generics).any(|param| param == ident))
}

/// `generics`, with the bound that every part of a component or key must meet.
pub(crate) fn with_static_bounds(generics: &Generics) -> Generics {
    let mut bounded = generics.clone();
    for syn::TypeParam { ident, .. } in generics.type_params() {
        bounded.make_where_clause().predicates.push(parse_quote!(#ident: 'static));
    }
    bounded
}

/// A field type that uses every type parameter, and is `Send` and `Sync` whatever they are.
pub(crate) fn phantom(generics: &Generics) -> TokenStream {
    let params = generics.type_params().map(|param| &param.ident);
    quote!(::core::marker::PhantomData<fn() -> (#(*const #params,)*)>)
}

/// `ty` with `Self` spelled out as `this`, for use outside the item it was written in.
pub(crate) fn without_self(ty: &Type, this: &Type) -> Type {
    let mut ty = ty.clone();
    ReplaceSelf(this).visit_type_mut(&mut ty);
    ty
}

pub(crate) struct ReplaceSelf<'a>(pub(crate) &'a Type);

impl VisitMut for ReplaceSelf<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::Path(path) if path.qself.is_none() && path.path.is_ident("Self") => {
                let span = path.path.segments[0].ident.span();
                *ty = syn::parse2(respan(self.0, span)).unwrap_or_else(|_| self.0.clone());
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }
}

/// Replaces each type that is written a certain way.
pub(crate) struct Replace<'a> {
    pub(crate) written: String,
    pub(crate) with: &'a TokenStream,
}

impl VisitMut for Replace<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match written(&*ty) == self.written {
            true => *ty = Type::Verbatim(self.with.clone()),
            false => visit_mut::visit_type_mut(self, ty),
        }
    }
}

/// `ty` with each `impl Trait` left to inference, for use where that is not allowed.
pub(crate) fn inferring_impls(ty: &Type) -> Type {
    struct Infer;

    impl VisitMut for Infer {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            match ty {
                Type::ImplTrait(_) => *ty = parse_quote!(_),
                _ => visit_mut::visit_type_mut(self, ty),
            }
        }
    }

    let mut ty = ty.clone();
    Infer.visit_type_mut(&mut ty);
    ty
}

pub(crate) fn respan(tokens: impl ToTokens, span: Span) -> TokenStream {
    let respan_one = |mut token| {
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), respan(group.stream(), span)).into();
        }
        // Its span is what says which crate it means.
        if !matches!(&token, TokenTree::Ident(word) if word == "$crate") {
            token.set_span(span);
        }
        token
    };
    tokens.into_token_stream().into_iter().map(respan_one).collect()
}

/// The spans of the first and last tokens. Stable Rust cannot join spans, but an expression that
/// starts with one and ends with the other is underlined from end to end.
pub(crate) fn ends(tokens: impl ToTokens) -> (Span, Span) {
    let mut spans = tokens.into_token_stream().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}

/// `function(arguments)`, placed so that an error in the call underlines `place`.
pub(crate) fn call_at(
    place: impl ToTokens,
    function: impl ToTokens,
    arguments: TokenStream,
) -> TokenStream {
    let (first, last) = ends(place);
    let mut arguments = Group::new(Delimiter::Parenthesis, arguments);
    arguments.set_span(last);
    let function = respan(function, first);
    quote!(#function #arguments)
}

/// `function(value)`, placed so that an error about the type of `value` underlines `place`.
///
/// The compiler would move an error on a hygienic variable to the macro's own attribute.
pub(crate) fn pass_at(
    place: impl ToTokens,
    function: impl ToTokens,
    value: impl ToTokens,
) -> TokenStream {
    let name = Ident::new("__value", ends(&place).0);
    let argument = call_at(&place, quote!(::core::convert::identity), quote!(#name));
    let call = call_at(&place, function, argument);
    quote!({ let #name = #value; #call })
}
