//! Feeds the macros what an editor does: valid input with any one piece missing or replaced.
//!
//! This cannot go through the public API, where a panic is only one more compile error.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::quote;

/// `tokens` cut short, or with one token dropped or replaced, at every position and depth.
fn damaged(tokens: &TokenStream) -> Vec<TokenStream> {
    let tokens: Vec<TokenTree> = tokens.clone().into_iter().collect();
    let mut variants = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        let (before, after) = (&tokens[..index], &tokens[index + 1..]);
        let mut stand_ins = vec![
            quote!(),
            quote!(_),
            quote!(r#fn),
            quote!(1),
            quote!(()),
            quote!(Self),
            quote!(self),
            quote!('a),
            quote!(#),
        ];
        if let TokenTree::Group(group) = token {
            let inner = damaged(&group.stream()).into_iter();
            stand_ins.extend(
                inner.map(|inner| TokenTree::from(Group::new(group.delimiter(), inner)).into()),
            );
        }
        variants.push(quote!(#(#before)*));
        variants.extend(stand_ins.iter().map(|stand_in| quote!(#(#before)* #stand_in #(#after)*)));
    }
    variants
}

fn survives(
    expand: impl Fn(TokenStream, TokenStream) -> TokenStream,
    args: &TokenStream,
    item: &TokenStream,
) {
    let with_bad_args = damaged(args).into_iter().map(|args| (args, item.clone()));
    let with_bad_item = damaged(item).into_iter().map(|item| (args.clone(), item));
    for (args, item) in with_bad_args.chain(with_bad_item) {
        let attempt = std::panic::AssertUnwindSafe(|| expand(args.clone(), item.clone()));
        let Ok(output) = std::panic::catch_unwind(attempt) else { panic!("on ({args}) {item}") };
        let name = |tokens: &TokenStream| tokens.to_string().contains("Subject");
        assert!(
            !is_item(&item) || !name(&item) || name(&output),
            "it lost the item in ({args}) {item}"
        );
    }
}

fn is_item(tokens: &TokenStream) -> bool {
    syn::parse2::<syn::Item>(tokens.clone()).is_ok()
}

#[test]
fn component_survives_half_typed_input() {
    let function = quote! {
        #[inject(a: dyn A = meta(), b: Option<B<T>> as "b")]
        #[mounts(e, isolate(F) { g<T> })]
        #[provide(C, dyn D)]
        pub async fn Subject<T: Send>(ctx: &Ctx<Self>, (x, y): (u8, T)) -> Result<(C, impl D)> {
            #[cfg(unix)]
            defer!(ctx.a().close().await);
            ctx.on_async(async move |e: Arc<E>| ctx.emit(&e));
            select! { _ = ctx.c() => defer!(Ok(())) }
        }
    };
    let structure = quote! {
        #[service(name = "s", meta = M)]
        #[provide(Self, dyn A)]
        pub struct Subject<T> { #[inject(as "a", meta = 1)] a: Option<Service<dyn B>>, #[config] c: T, d: u8, #[init(c.len())] e: u8 }
    };
    let conditional = quote!(
        struct Subject(#[cfg_attr(unix, inject)] Service<A>, #[cfg(unix)] u8);
    );
    let activate = quote! {
        impl<T> Subject<T> { async fn activate(self: &Arc<Self>, ctx: &Ctx<Self>) { defer!(ctx.a()); } const X: u8 = 1; }
    };
    for item in [function, structure, conditional, activate] {
        survives(crate::component::expand, &quote!(name = "x"), &item);
    }
    let declaration = |args, item| crate::component::expand_declaration("inject", args, item);
    survives(
        declaration,
        &quote!(a: A),
        &quote!(
            #[provide(B)]
            #[component]
            async fn Subject() {}
        ),
    );
}

#[test]
fn service_survives_half_typed_input() {
    let object = quote! {
        pub trait Subject<T>: Debug where T: Send {
            type Out: Send;
            async fn a<'x>(&self, caller: &Caller<M>, (x, _): (&'x T, &u8)) -> &Self::Out { x }
            fn b(self: Arc<Self>) where Self: Sized;
        }
    };
    let inherent = quote!(
        impl<T> a::Subject<T> {
            pub fn a<U>(&self, c: &Caller, u: U) -> &Self {
                self
            }
        }
    );
    let of_trait = quote!(impl A for Subject { async fn a(&self, mut x: &str) {} });
    for item in [
        object,
        inherent,
        of_trait,
        quote!(
            pub enum Subject<const N: usize = 1> {
                A,
            }
        ),
    ] {
        survives(crate::service::expand, &quote!(name = "x", meta = M), &item);
    }
}

#[test]
fn effect_survives_half_typed_input() {
    let item = quote! {
        pub async fn Subject<T>(ctx: &Ctx<impl Injects<A>>, _: T, x: &'static str) -> io::Result<T> { defer!(x); }
    };
    survives(crate::effect::expand, &quote!(), &item);
}

#[test]
fn app_survives_half_typed_input() {
    let app = quote! {
        pub struct Subject(config: C) {
            #[cfg(unix)] a::b<u8> = f(1),
            isolate(dyn A = "a", B) { c, intercept(D = 1) { e } },
            extern dyn F as "f",
            instance(G = "g") { h },
        }
    };
    survives(|_, input| crate::app::expand(input), &quote!(), &app);
}

#[test]
#[cfg(feature = "loader")]
fn check_config_survives_half_typed_input() {
    let list = quote!("a.yml", patch "b.yml", #[cfg(unix)] a::b, broker<dyn C>, type D, extern E as "e" in "f");
    survives(|_, input| crate::check_config::expand(input), &quote!(), &list);
}
