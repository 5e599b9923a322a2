//! Generates the constants that check a config file, and the test that reads its configs.

use heck::{ToKebabCase, ToSnakeCase};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Generics, LitStr, Type, ext::IdentExt, parse_quote};

use super::{
    parse::{Input, Item, Kind},
    read::{Contents, FileEntry, Setting, Word},
};
use crate::support::{
    errors::warning,
    parts::{Parts, cfg_of, optional},
    paths::{Check, Cordis},
    types::{call_at, first_argument, last_segment, written},
};

/// The generic components that `#[service]` names after their service, as in `printer-broker`.
const HELPERS: [&str; 4] = ["broker", "backend", "export", "import"];

pub(super) fn checks(cordis: &Cordis, input: &Input, contents: &Contents) -> TokenStream {
    let private = cordis.private();
    let mut list = List::new(cordis);
    for item in &input.items {
        list.add(item);
    }
    list.add_built_in();
    if !contents.is_whole || !input.is_whole {
        list.mark_incomplete();
    }
    let List { parts: Parts { parts, items, .. }, details, mistakes, .. } = list;

    let entries = contents.entries.iter().map(|entry| file_entry(cordis, entry));
    // After a mistake in the list, a name that is unknown may be the one that was meant.
    let count = if input.is_whole && mistakes.is_empty() { contents.entries.len() } else { 0 };
    let checks = (0..count).map(|index| {
        call_at(&input.file, quote!(#private::File::check), quote!(__FILE, __PLAN, #index))
    });
    let opened = contents.opened.iter().map(|path| path.to_string_lossy());
    let warnings = contents.warnings.iter().map(|text| warning(&input.file, "config_file", text));
    let test = test(cordis, input, contents);
    quote! {
        #mistakes
        #[allow(long_running_const_eval, deprecated, dead_code, clippy::large_const_arrays)]
        const _: () = {
            #(const _: usize = ::core::include_bytes!(#opened).len();)*
            #[allow(unused_imports)]
            use #private::Absent as _;
            enum __List {}
            #items
            const __PARTS: &[#private::Part] = &[#(#parts),*];
            const __FILE: &#private::File<{ #private::names_capacity(__PARTS) }> = &#private::File {
                list: __PARTS,
                names: #private::Names::new(__PARTS, &[#(#details),*]),
                entries: &[#(#entries),*],
            };
            const __PLAN: &#private::Plan<{ __FILE.capacity() }> =
                &__FILE.plan(#private::generics::of!(__List, __PARTS));
            #(const _: () = #checks;)*
        };
        #(#warnings)*
        #test
    }
}

/// The macro's list as the parts of a manifest.
struct List<'a> {
    cordis: &'a Cordis,
    parts: Parts<'a>,
    /// A `Listed` for each part.
    details: Vec<TokenStream>,
    /// The component that has just been added, if the new part is one.
    newest: Option<TokenStream>,
    mistakes: TokenStream,
}

impl<'a> List<'a> {
    fn new(cordis: &'a Cordis) -> Self {
        let parts = Parts::new(cordis, parse_quote!(__List), &Generics::default());
        Self { cordis, parts, details: Vec::new(), newest: None, mistakes: quote!() }
    }

    fn add(&mut self, Item { cfgs, ty, kind }: &Item) {
        self.parts.cfg = cfg_of(cfgs);
        let has_arguments = written(ty).contains('<');
        let alias = match last_segment(ty) {
            Some(last) if !has_arguments => last.ident.unraw().to_string().to_kebab_case(),
            _ => String::new(),
        };
        match kind {
            Kind::Component if has_arguments => return self.add_generic(ty),
            Kind::Component => self.newest = Some(self.parts.member(ty)),
            Kind::Service if has_arguments => self.reject_unnamed(ty, "service", "type MyName"),
            Kind::Service => self.parts.mention(ty),
            Kind::Extern { instance, label: None } => self.parts.external(ty, instance.as_ref()),
            Kind::Extern { instance, label } => {
                self.parts.isolate(ty, label.as_ref());
                self.parts.external(ty, instance.as_ref());
                self.parts.end_block();
            }
        }
        self.name_new_parts(&self.name(&alias));
    }

    fn add_generic(&mut self, ty: &Type) {
        let cordis = self.cordis;
        let private = cordis.private();
        let helper =
            last_segment(ty).and_then(|last| HELPERS.into_iter().find(|it| last.ident == it));
        let (Some(helper), Some(service)) = (helper, first_argument(ty)) else {
            return self.reject_unnamed(ty, "component", "MyName");
        };
        let service = self.parts.alias(service, Check::Service);
        let name = |helper: &str| {
            let suffix = format!("-{helper}");
            quote!(#private::Name::of_helper(<#service as #cordis::ServiceKey>::KEY, #suffix))
        };
        self.parts.member(ty);
        self.name_new_parts(&name(helper));
        if helper == "broker" {
            self.parts.mention(&parse_quote!(#cordis::broker::Broker<#service>));
            self.name_new_parts(&name(helper));
        }
    }

    fn reject_unnamed(&mut self, ty: &Type, kind: &str, listed: &str) {
        let name = written(ty);
        let message = format!(
            "a file cannot name `{name}`, because it has arguments\n\
             help: add `#[{kind}] type MyName = {name};`, list `{listed}` here, and write `my-name` in the file"
        );
        self.mistakes.extend(syn::Error::new_spanned(ty, message).into_compile_error());
    }

    /// What every host has, and the components that Cordis brings.
    fn add_built_in(&mut self) {
        let cordis = self.cordis;
        self.parts.cfg = None;
        self.parts.external(&parse_quote!(#cordis::loader::Loader), None);
        self.parts.external(&parse_quote!(#cordis::System), None);
        if cfg!(feature = "remote") {
            self.parts.member(&parse_quote!(#cordis::remote::nats));
        }
        if cfg!(feature = "http") {
            self.parts.member(&parse_quote!(#cordis::http::server));
            self.parts.member(&parse_quote!(#cordis::http::health));
        }
        if cfg!(feature = "console") {
            self.parts.member(&parse_quote!(#cordis::console::console));
        }
        self.name_new_parts(&self.name(""));
    }

    fn mark_incomplete(&mut self) {
        self.parts.mark_incomplete();
        self.name_new_parts(&self.name(""));
    }

    fn name(&self, name: &str) -> TokenStream {
        let private = self.cordis.private();
        quote!(#private::Name(#name, ""))
    }

    /// Gives `name` to the parts that have none yet.
    fn name_new_parts(&mut self, name: &TokenStream) {
        let cfg = &self.parts.cfg;
        let private = self.cordis.private();
        let is_readable = match self.newest.take() {
            Some(component) => quote!(#private::ComponentProbe::<#component>::IS_READABLE),
            None => quote!(true),
        };
        let listed = quote!(#cfg #private::Listed { alias: #name, is_readable: #is_readable });
        self.details.resize(self.parts.parts.len(), listed);
    }
}

fn file_entry(cordis: &Cordis, entry: &FileEntry) -> TokenStream {
    let private = cordis.private();
    let word = |Word { written, normal, place, may_be_unknown }: &Word| quote!(#private::Word { written: #written, normal: #normal, place: #place, may_be_unknown: #may_be_unknown });
    let settings = entry.settings.iter().map(|(service, setting)| {
        let service = word(service);
        let setting = match setting {
            Setting::Inject => quote!(Inject),
            Setting::Isolate(label) => {
                let label = optional(label.as_ref());
                quote!(Isolate(#label))
            }
            Setting::Instance(name) => quote!(Instance(#name)),
            Setting::Intercept => quote!(Intercept),
        };
        quote!((#service, #private::Setting::#setting))
    });
    let parent = optional(entry.parent);
    let component = optional(entry.component.as_ref().map(word));
    let is_enabled = entry.is_enabled;
    quote!(#private::FileEntry { parent: #parent, component: #component, is_enabled: #is_enabled, settings: &[#(#settings),*] })
}

fn test(cordis: &Cordis, input: &Input, contents: &Contents) -> TokenStream {
    let private = cordis.private();
    let files = Vec::from_iter([&input.file].into_iter().chain(&input.patches).map(LitStr::value));
    let plain =
        files.join("_with_").replace(|c: char| !c.is_ascii_alphanumeric(), "_").to_snake_case();
    let name = format_ident!("configs_can_be_read_in_{plain}", span = Span::call_site());
    let file = contents.file.to_string_lossy();
    let patches = contents.patches.iter().map(|path| path.to_string_lossy());
    quote! {
        #[test]
        fn #name() {
            #private::test_configs(#file, &[#(#patches),*]);
        }
    }
}
