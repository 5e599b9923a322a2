//! Turns what a component returns, or is, into the services that it declares.

use heck::ToUpperCamelCase;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Type, ext::IdentExt};

use super::interface::{Key, suggested_name};
use crate::body::Finish;
use crate::support::{
    errors::{Errors, listed},
    paths::{Cordis, local},
    types::{bare, ends, first_argument, is_named, is_unit, mentions, pass_at, written},
};

/// The type that a body yields when it succeeds, as far as its spelling shows.
pub(super) fn success_type(output: &Type) -> &Type {
    first_argument(output).filter(|_| is_named(output, "Result")).unwrap_or(output)
}

/// How a function's return value becomes its `Provisions`.
pub(super) fn finish(
    cordis: &Cordis,
    component: &Ident,
    output: &Type,
    keys: &[Key],
    errors: &mut Errors,
) -> Finish {
    let private = cordis.private();
    // Where the types plainly fit, the library's code spares the compiler a closure and its checks.
    match keys {
        [] if is_unit(output) => Finish::Function(quote!(#private::provide_nothing)),
        [key] if key.is_written_as(output) => {
            let path = &key.path;
            Finish::Function(quote!(#private::provide_value::<#path>))
        }
        _ => Finish::Expression(returned(cordis, component, output, keys, errors)),
    }
}

/// The `Provisions` of a function, from the variable `value`.
fn returned(
    cordis: &Cordis,
    component: &Ident,
    output: &Type,
    keys: &[Key],
    errors: &mut Errors,
) -> TokenStream {
    let (private, value, returned) = (cordis.private(), local("value"), success_type(output));
    let is_closure =
        mentions(returned, &|word| word == "Fn" || word == "FnMut" || word == "FnOnce");
    if keys.is_empty() && is_closure {
        let help = "write `defer!(..)` after the step that it undoes, and return nothing";
        errors.at(
            returned,
            format!("`{component}` does not undo itself by returning a closure\nhelp: {help}"),
        );
        return quote!({ let _ = #value; #private::placeholder() });
    }
    if keys.is_empty() {
        let check = pass_at(returned, quote!(#cordis::expects::NoProvision::<Self>::check), value);
        return quote!({ #check; #private::Provisions::new([]) });
    }
    let elements = match bare(returned) {
        Type::Tuple(tuple) => Some(Vec::from_iter(&tuple.elems)),
        _ => None,
    };
    let is_one_key = keys.iter().any(|key| written(returned) == key.written());
    let count = elements.as_ref().map(Vec::len).or(is_one_key.then_some(1));
    if let Some(count) = count.filter(|count| *count != keys.len()) {
        if keys.iter().all(|key| key.error.is_none()) {
            errors.push(wrong_count(component, returned, keys, count));
        }
        return quote!({ let _ = #value; #private::placeholder() });
    }

    let is_tuple = elements.is_some() || keys.len() > 1;
    let values = keys.iter().enumerate().map(|(index, key)| {
        let place = elements.as_ref().map_or(returned, |elements| elements[index]);
        let field = syn::Index { index: index as u32, span: ends(place).0 };
        let value = if is_tuple { quote!(#value.#field) } else { quote!(#value) };
        // The usual case needs no conversion, and so no trait to explain its failure.
        if key.is_written_as(place) && (elements.is_some() || keys.len() == 1) {
            let path = &key.path;
            return quote!(#private::Provided::erase::<#path>(::std::sync::Arc::new(#value)));
        }
        let (service, subject) =
            (key.written(), format!("`{component}` declares that it provides"));
        let note = match bare(&key.ty) {
            Type::TraitObject(_) => format!(
                "return a type that implements `{}`, or an `Arc` of one",
                service.trim_start_matches("dyn ")
            ),
            _ => format!("return a `{service}`, or an `Arc` of one"),
        };
        let message = format!("{subject} `{service}`, but returns `{{Self}}`");
        provided(cordis, component, key, place, &value, [&message, &note])
    });
    quote!(#private::Provisions::new([#(#values),*]))
}

/// The `Provisions` of a struct, from the variable `this`.
pub(super) fn shared(cordis: &Cordis, component: &Ident, keys: &[Key]) -> TokenStream {
    let (private, this) = (cordis.private(), local("this"));
    let values = keys.iter().map(|key| {
        let service = key.written();
        let (message, note) = match service.strip_prefix("dyn ") {
            Some(bound) => (format!("does not implement `{bound}`"), format!("add `impl {bound} for {component}`")),
            None => ("is another type".to_owned(), "a struct provides `Self` and traits that it implements; return other values from an async fn component".to_owned()),
        };
        let message = format!("`{component}` declares that it provides `{service}`, but {message}");
        provided(cordis, component, key, &key.ty, &quote!(::std::sync::Arc::clone(&#this)), [&message, &note])
    });
    quote!(#private::Provisions::new([#(#values),*]))
}

/// `value` as the service `key`, through a trait of its own, whose error can use the user's words.
fn provided(
    cordis: &Cordis,
    component: &Ident,
    key: &Key,
    place: &Type,
    value: &TokenStream,
    words: [&str; 2],
) -> TokenStream {
    let (private, path) = (cordis.private(), &key.path);
    // Braces in a type, as of a const argument, would be read as a placeholder.
    let [message, note] =
        words.map(|it| it.replace('{', "{{").replace('}', "}}").replace("{{Self}}", "{Self}"));
    let name = format!("{}_from_{}", suggested_name(&key.ty), component.unraw());
    let name = format_ident!("Provides{}", name.to_upper_camel_case());
    let arc = quote!(::std::sync::Arc);
    let converted = pass_at(place, quote!(#name::<#path, _>::convert), value);
    quote! {{
        #[diagnostic::on_unimplemented(message = #message, label = "not that service", note = #note)]
        trait #name<K: ?::core::marker::Sized, Form> {
            fn convert(self) -> #arc<K>;
        }

        #[diagnostic::do_not_recommend]
        impl<K: ?::core::marker::Sized, Form, T: #cordis::Provides<K, Form>> #name<K, Form> for T {
            fn convert(self) -> #arc<K> {
                #cordis::Provides::into_service(self)
            }
        }

        #private::Provided::erase::<#path>(#converted)
    }}
}

fn wrong_count(component: &Ident, returned: &Type, keys: &[Key], count: usize) -> syn::Error {
    let declared = listed(keys.iter().map(Key::written));
    let (found, help) = match (count, keys.len()) {
        (0, 1) => (
            "nothing".to_owned(),
            "a component provides a service by returning it: return the value, or an `Arc` of it",
        ),
        (0, _) => {
            ("nothing".to_owned(), "return a tuple with one value for each, in the same order")
        }
        (1, _) => {
            ("one value".to_owned(), "return a tuple with one value for each, in the same order")
        }
        _ => (
            format!("{count} values"),
            "list one service in `#[provide(..)]` for each value, in the same order",
        ),
    };
    let message =
        format!("`{component}` declares that it provides {declared}, but returns {found}");
    syn::Error::new_spanned(returned, format!("{message}\nhelp: {help}"))
}
