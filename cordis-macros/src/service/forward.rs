//! What `broker` and `remote` share: an impl of the trait that passes each call on.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Block, Generics, ItemTrait, ReceiverKind, Signature, TraitItem, Type,
    TypeParamBound, parse_quote,
};

use super::{asyncs::box_future, broker, remote, validate::requires_sized};
use crate::support::{
    attrs,
    errors::Errors,
    function::{name_params, return_type},
    options::Options,
    paths::Cordis,
    types::last_segment,
};

/// The supertraits that a stand-in has.
const IMPLEMENTED: [&str; 4] = ["Send", "Sync", "Debug", "Any"];

/// A service trait as it was written.
pub(super) struct Subject<'a> {
    pub(super) item: &'a ItemTrait,
    /// `dyn Trait<..>`
    pub(super) ty: &'a Type,
    pub(super) generics: &'a Generics,
    pub(super) associated: &'a [Ident],
    pub(super) short_name: String,
}

/// A method that can be passed on.
pub(super) struct Method {
    /// With a plain name for each parameter.
    pub(super) sig: Signature,
    pub(super) arguments: Vec<Ident>,
    pub(super) cfgs: Vec<Attribute>,
    pub(super) output: Type,
}

pub(super) fn expand(
    cordis: &Cordis,
    subject: &Subject<'_>,
    options: &Options,
    errors: &mut Errors,
) -> TokenStream {
    let Some(option) = options.remote.as_ref().or(options.broker.as_ref()) else { return quote!() };
    let mut found = Errors::default();
    let methods = methods(subject.item, option, &mut found);
    if let Some(option) = &options.remote {
        remote::validate(subject, option, &methods, &mut found);
    }
    if !found.is_empty() {
        errors.append(found);
        return quote!();
    }
    let brokered = options.broker.as_ref().map(|_| broker::expand(cordis, subject, &methods));
    let remote = options.remote.as_ref().map(|_| remote::expand(cordis, subject, &methods));
    quote!(#brokered #remote)
}

fn methods(item: &ItemTrait, option: &Ident, errors: &mut Errors) -> Vec<Method> {
    let what = if option == "remote" { "remote" } else { "brokered" };
    let service = format!("the {what} service `{}`", item.ident);
    for bound in &item.supertraits {
        if let TypeParamBound::Trait(bound) = bound
            && let Some(last) = bound.path.segments.last()
            && !IMPLEMENTED.iter().any(|name| last.ident == name)
        {
            let (name, help) = (&last.ident, "declare the methods in the service itself");
            let message =
                format!("{service} cannot extend `{name}`, whose methods are not known here");
            errors.at(bound, format!("{message}\nhelp: {help}"));
        }
    }
    let mut methods = Vec::new();
    for member in &item.items {
        let TraitItem::Fn(method) = member else { continue };
        let (mut sig, output) = (method.sig.clone(), return_type(&method.sig));
        let name = &method.sig.ident;
        let by_reference =
            matches!(sig.receiver().map(|it| &it.kind), Some(ReceiverKind::Reference(_, _, None)));
        if requires_sized(&sig.generics) && method.default.is_some() {
            continue;
        } else if requires_sized(&sig.generics) || !by_reference {
            let message = format!("`{name}` of {service} must take `&self` and work behind `dyn`");
            errors.at(name, format!("{message}\nhelp: or give it a body and `where Self: Sized`"));
        } else if option == "remote" && sig.asyncness.is_none() {
            let why = "a call waits for the network";
            errors.at(name, format!("`{name}` of {service} must be async, because {why}\nhelp: write `async fn {name}`"));
        } else if !is_result(&output) {
            let why = if option == "remote" {
                "any call can fail on the way"
            } else {
                "a call may find no provider"
            };
            let help = "return `cordis::Result<_>`, or another type whose name ends in `Result`";
            errors.at(
                &output,
                format!(
                    "`{name}` of {service} must return a `Result`, because {why}\nhelp: {help}"
                ),
            );
        } else {
            let arguments = name_params(&mut sig).into_iter().map(|(_, name)| name).collect();
            let cfgs = method.attrs.iter().filter(|attr| attrs::is(attr, "cfg")).cloned().collect();
            methods.push(Method { sig, arguments, cfgs, output });
        }
    }
    methods
}

/// A stand-in's futures hold the arguments, whatever their types.
pub(super) fn thread_safe(generics: &Generics) -> Generics {
    let mut bounded = generics.clone();
    for name in generics.type_params().map(|param| &param.ident) {
        let bound = parse_quote!(#name: ::core::marker::Send + ::core::marker::Sync);
        bounded.make_where_clause().predicates.push(bound);
    }
    bounded
}

fn is_result(ty: &Type) -> bool {
    last_segment(ty).is_some_and(|last| last.ident.to_string().ends_with("Result"))
}

impl Subject<'_> {
    /// An impl of the trait for `stand_in`, in which `body` gives the statements of each method.
    pub(super) fn implement(
        &self,
        cordis: &Cordis,
        stand_in: &TokenStream,
        methods: &[Method],
        body: impl Fn(usize, &Method) -> TokenStream,
    ) -> TokenStream {
        let methods = methods.iter().enumerate().map(|(index, method)| {
            let (mut sig, cfgs, statements) =
                (method.sig.clone(), &method.cfgs, body(index, method));
            let mut block: Block = parse_quote!({ #statements });
            box_future(cordis, &mut sig, Some(&mut block));
            quote!(#(#cfgs)* #sig #block)
        });
        let (ident, associated) = (&self.item.ident, self.associated);
        let (impl_generics, _, where_clause) = self.generics.split_for_impl();
        let parameters = self.item.generics.split_for_impl().1.into_token_stream();
        quote! {
            #[doc(hidden)]
            #[allow(deprecated, clippy::all, clippy::pedantic)]
            impl #impl_generics #ident #parameters for #stand_in #where_clause {
                #(type #associated = #associated;)*
                #(#methods)*
            }
        }
    }

    /// Lets config files name the instance of each generic component as `<service>_<suffix>`.
    pub(super) fn describe(
        &self,
        cordis: &Cordis,
        components: [(TokenStream, &str); 2],
    ) -> TokenStream {
        let (private, ty) = (cordis.private(), self.ty);
        let described = components.into_iter().map(|(component, suffix)| {
            let name = format!("{}_{suffix}", self.short_name);
            quote!(#private::describe_component!(#component<#ty>, #name);)
        });
        if self.generics.params.is_empty() { described.collect() } else { quote!() }
    }
}
