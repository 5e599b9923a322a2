//! A tailored error for `ctx.mailer()` when nothing named `mailer` is injected.
//!
//! The macro cannot tell a mistake from a method of an extension trait. So each unknown name gets a
//! method that only resolves when nothing else does, and whose bound cannot be met.

use heck::ToUpperCamelCase;
use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;

use super::context::ContextNames;
use crate::support::{
    errors::{listed, near_miss},
    paths::Cordis,
};

/// The methods of `Ctx` and `Scope`, which an accessor must not be named after.
///
/// Never add to this list: that would reject programs that compile. An accessor hides a later
/// method of `Scope` without harm.
pub(crate) const CTX_METHODS: [&str; 33] = [
    "bail",
    "clone",
    "debounce",
    "deref",
    "effect",
    "emit",
    "fiber",
    "get",
    "intercept",
    "interval",
    "is_leaving",
    "isolate",
    "isolate_shared",
    "keep",
    "leaving",
    "listen",
    "mount",
    "on",
    "on_async",
    "on_bail",
    "on_serial",
    "on_update",
    "on_waterfall",
    "optional",
    "parallel",
    "serial",
    "sleep",
    "spawn",
    "throttle",
    "ticks",
    "timeout",
    "waterfall",
    "within",
];

/// Calls `visit` on the name in each `ctx.name()` among `tokens`, and returns them as it left them.
pub(crate) fn each_access(
    tokens: TokenStream,
    names: &ContextNames,
    visit: &mut impl FnMut(&mut Ident),
) -> TokenStream {
    let mut out: Vec<TokenTree> = Vec::new();
    for mut token in tokens {
        if let TokenTree::Group(group) = &mut token {
            if let [.., TokenTree::Ident(receiver), TokenTree::Punct(dot), TokenTree::Ident(name)] =
                &mut out[..]
                && (names.contains(receiver) && dot.as_char() == '.')
                && (group.delimiter() == Delimiter::Parenthesis && group.stream().is_empty())
            {
                visit(name);
            }
            let span = group.span();
            *group = Group::new(group.delimiter(), each_access(group.stream(), names, visit));
            group.set_span(span);
        }
        out.push(token);
    }
    out.into_iter().collect()
}

/// Items to put at the top of `body`. `declared` is `None` where the macro cannot see it.
pub(crate) fn fallbacks(
    cordis: &Cordis,
    component: &Ident,
    declared: Option<&[String]>,
    names: &ContextNames,
    body: &Group,
) -> TokenStream {
    let mut unknown: Vec<Ident> = Vec::new();
    each_access(body.stream(), names, &mut |name| {
        let plain = name.unraw().to_string();
        let known = CTX_METHODS.contains(&plain.as_str())
            || declared.is_some_and(|declared| declared.contains(&plain));
        if !known && !unknown.contains(name) {
            unknown.push(name.clone());
        }
    });
    unknown.iter().map(|name| fallback(cordis, component, declared, name)).collect()
}

fn fallback(
    cordis: &Cordis,
    component: &Ident,
    declared: Option<&[String]>,
    name: &Ident,
) -> TokenStream {
    let plain = name.unraw().to_string();
    let message = format!("component `{component}` uses `{name}` without declaring it");
    let candidates = declared.unwrap_or_default().iter().map(String::as_str);
    let candidates = candidates.chain(["fiber", "leaving", "is_leaving", "listen", "clone"]);
    let label = match near_miss(&plain, candidates) {
        Some(other) => format!("did you mean `{other}`?"),
        None => "undeclared dependency".to_owned(),
    };
    let declares = declared.filter(|declared| !declared.is_empty()).map(|declared| {
        let note = format!("`{component}` declares {}", listed(declared));
        quote!(note = #note,)
    });
    let help = format!("add `#[inject({name}: <service type>)]` to `{component}`");
    let (private, at) = (cordis.private(), component.span());
    // The compiler prints these names. They are unique, or it would print their whole paths.
    let [of, service] = [component, name].map(|it| it.unraw().to_string().to_upper_camel_case());
    let (bound, accessor) =
        (format_ident!("{of}Injects{service}", span = at), format_ident!("{of}Uses{service}"));
    let mut method = name.clone();
    method.set_span(at);
    // `&mut self` on `Scope` is the last receiver that method lookup tries.
    let definition = quote_spanned! {at=>
        trait #accessor {
            fn #method<Service>(&mut self) -> Service where Self: #bound<Service> {
                #private::placeholder()
            }
        }
    };
    quote! {
        #[allow(dead_code)]
        #[diagnostic::on_unimplemented(message = #message, label = #label, #declares note = #help)]
        trait #bound<Service> {}

        // With no impl at all, the compiler would suggest adding one.
        #[diagnostic::do_not_recommend]
        impl #bound<()> for () {}

        #[allow(dead_code, non_snake_case, clippy::wrong_self_convention)]
        #definition

        impl #accessor for #cordis::Scope {}
    }
}
