//! Names that a careless macro would trip over.

#![deny(warnings)]

use cordis::{Component, Root, State, app};

mod unusual {
    use cordis::prelude::*;

    #[service]
    pub struct r#Match(pub u8);

    pub trait Extra {
        fn extra(&self) -> u8;
    }

    impl<C: Injects<Match>> Extra for Ctx<C> {
        fn extra(&self) -> u8 {
            self.get::<Match>().0
        }
    }

    trait OnScope {
        fn on_scope(&self) -> u8 {
            2
        }
    }

    impl OnScope for Scope {}

    #[component]
    #[provide(r#Match)]
    pub async fn r#loop() -> Match {
        Match(1)
    }

    #[component]
    #[inject(r#type: Match)]
    pub async fn r#in(r#box: &Ctx<Self>) {
        assert_eq!(r#box.r#type().0 + r#box.extra() + r#box.on_scope(), 4);
    }

    /// Its variables have the names that the expansion uses.
    #[component]
    pub async fn same_names(context: &Ctx<Self>, frame: ()) {
        let (ctx, config, inverses, value) = ("ctx", frame, 1, 2);
        defer!(assert_eq!((ctx.len(), config, inverses + value), (3, (), 3)));
        let context = context.is_leaving().to_string();
        assert_eq!(context.len(), 5);
    }

    /// A field may have the name of a `Ctx` method.
    #[component]
    pub struct Patient {
        #[inject]
        pub timeout: Service<Match>,
    }
}

#[allow(dead_code, non_snake_case)]
mod shadowed {
    use cordis::{Caller, Ctx, Service, app, component, defer, effect, inject, provide, service};

    struct Result;
    struct Option;
    struct Box;
    struct Arc;
    struct Scope;
    fn Ok() {}
    fn Err() {}
    fn Some() {}
    fn None() {}
    trait Send {}
    trait Sync {}
    trait Sized {}
    trait Default {}
    trait Future {}
    mod core {}
    mod std {}

    #[service]
    pub trait Store {
        async fn flush(&self, _: &Caller) {}
    }

    #[component]
    #[provide(Self, dyn Store)]
    pub struct Memory(u8);

    #[service]
    impl Store for Memory {}

    #[component]
    pub struct Reader(#[inject] ::std::option::Option<Service<Memory>>);

    #[effect]
    async fn nothing(_: &cordis::Scope) {
        defer!(());
    }

    #[component]
    #[inject(store: dyn Store, memory: Option<Memory>)]
    pub async fn user(ctx: &Ctx<Self>) -> cordis::Result<()> {
        defer!(ctx.store().flush().await);
        nothing(ctx).await
    }

    app! { pub struct Shadowed { user, Reader, isolate(dyn Store = "a") { extern dyn Store }, Memory } }
}

macro_rules! stage {
    ($name:ident, $output:ident, $accessor:ident: $input:ty, |$ctx:ident| $check:expr) => {
        #[cordis::service]
        struct $output;

        #[cordis::component]
        #[cordis::inject($accessor: $input)]
        #[cordis::provide($output)]
        async fn $name($ctx: &cordis::Ctx<Self>) -> $output {
            cordis::defer!(assert!($check));
            $output
        }
    };
}

stage!(first, First, input: unusual::Match, |ctx| ctx.input().0 == 1);
stage!(second, Second, input: Option<First>, |cx| cx.is_leaving());

macro_rules! holder {
    ($name:ident: $key:ty) => {
        #[cordis::component]
        #[cordis::provide(Self)]
        struct $name {
            #[inject]
            held: cordis::Service<$key>,
        }

        #[cordis::component]
        impl $name {
            async fn activate(&self, ctx: &cordis::Ctx<Self>) {
                cordis::defer!(assert!(std::ptr::eq(self.held.as_ref(), ctx.held().as_ref())));
            }
        }
    };
}

holder!(Holder: dyn shadowed::Store);

macro_rules! all {
    ($($member:ty),*) => {
        app! { struct All { $($member),* } }
    };
}

all!(unusual::r#loop, unusual::r#in, unusual::same_names, unusual::Patient, shadowed::Shadowed, first, second, Holder);

#[tokio::main(flavor = "current_thread")]
async fn main() -> cordis::Result<()> {
    assert_eq!(unusual::r#loop::MANIFEST.name(), "loop");
    let root = Root::new();
    root.mount::<All>(())?;
    root.settle().await;
    assert!(root.snapshot().fibers.iter().all(|fiber| fiber.state == State::Active));
    Ok(root.shutdown().await?)
}
