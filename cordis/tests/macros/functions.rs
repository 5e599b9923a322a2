use std::{fmt::Display, sync::Arc};

use cordis::{Component, InjectsOptional, prelude::*};

use crate::support::*;

#[service]
trait Name {
    fn name(&self) -> &'static str;
}

impl Name for X {
    fn name(&self) -> &'static str {
        self.0
    }
}

async fn provided_name<C: Component<Config = ()>>() -> Result<&'static str> {
    let root = Root::new();
    root.mount::<C>(())?.settle().await?;
    Ok(root.get::<dyn Name>().ok_or("not provided")?.name())
}

#[tokio::test]
async fn a_provision_can_be_returned_in_any_form() -> Result<()> {
    #[component]
    #[provide(dyn Name)]
    async fn value() -> X {
        X("value")
    }

    #[component]
    #[provide(dyn Name)]
    async fn shared() -> Result<Arc<X>> {
        Ok(Arc::new(X("shared")))
    }

    #[component]
    #[provide(dyn Name)]
    async fn erased() -> std::io::Result<Arc<dyn Name>> {
        Ok(Arc::new(X("erased")))
    }

    #[component]
    #[provide(dyn Name)]
    async fn boxed() -> Box<dyn Name> {
        Box::new(X("boxed"))
    }

    #[component]
    #[provide(dyn Name)]
    async fn opaque() -> Result<impl Name, String> {
        Ok(X("opaque"))
    }

    assert_eq!(provided_name::<value>().await?, "value");
    assert_eq!(provided_name::<shared>().await?, "shared");
    assert_eq!(provided_name::<erased>().await?, "erased");
    assert_eq!(provided_name::<boxed>().await?, "boxed");
    assert_eq!(provided_name::<opaque>().await?, "opaque");
    Ok(())
}

#[tokio::test]
async fn attributes_work_above_or_below_and_keep_their_order() -> Result<()> {
    #[provide(X)]
    #[provide(Y)]
    #[component]
    #[provide(dyn Name)]
    async fn three() -> (X, Arc<Y>, X) {
        (X("first"), Arc::new(Y), X("third"))
    }

    let root = Root::new();
    root.mount::<three>(())?.settle().await?;
    assert_eq!(root.get::<X>().unwrap().0, "first");
    assert_eq!(root.get::<dyn Name>().unwrap().name(), "third");
    Ok(())
}

#[tokio::test]
async fn helpers_read_services_by_type() -> Result<()> {
    fn describe(ctx: &Ctx<impl Injects<dyn Name> + InjectsOptional<Y>>) -> String {
        let name: &dyn Name = ctx.get::<dyn Name>().as_ref();
        format!("{} {}", name.name(), ctx.optional::<Y>().is_some())
    }

    #[component]
    #[inject(name: dyn Name)]
    #[inject(y: Option<Y>)]
    async fn user(log: Log, context: &Ctx<Self>) {
        log.push(describe(context));
    }

    let (root, log) = start();
    root.provide::<dyn Name>(X("x"))?;
    root.mount::<user>(log.clone())?.settle().await?;
    assert_eq!(log.take(), "x false");
    Ok(())
}

#[tokio::test]
async fn a_generic_component_is_one_component_for_each_argument() -> Result<()> {
    #[service]
    struct Slot<T>(T);

    #[component]
    #[provide(Slot<T>)]
    async fn fill<T: Clone + Send + Sync>(value: T) -> Slot<T> {
        Slot(value)
    }

    #[component]
    #[inject(first: Slot<A>, second: Slot<B>)]
    async fn show<A, B>(ctx: &Ctx<Self>, log: Log)
    where
        A: Display + Send + Sync,
        B: Display + Send + Sync,
    {
        defer!(log.push(format!("{} {}", ctx.first().0, ctx.second().0)));
    }

    let (root, log) = start();
    root.mount::<fill<u8>>(1)?;
    root.mount::<fill<char>>('a')?;
    root.mount::<show<u8, char>>(log.clone())?;
    root.mount::<show<u8, u8>>(log.clone())?;
    root.settle().await;
    assert!(root.snapshot().to_string().contains("provides Slot<char>"));
    root.shutdown().await?;
    assert_eq!(log.take(), "1 1, 1 a");
    Ok(())
}

#[tokio::test]
async fn a_defer_under_cfg_counts_only_when_it_is_compiled() -> Result<()> {
    #[component]
    async fn conditional(log: Log) {
        #[cfg(not(test))]
        {
            defer!(log.push("block"));
        }
        #[cfg(not(test))]
        defer!(log.push("statement"));
        #[cfg(test)]
        defer!(log.push("compiled"));
    }

    let (root, log) = start();
    root.mount::<conditional>(log.clone())?.settle().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "compiled");
    Ok(())
}

#[tokio::test]
async fn an_early_return_keeps_what_was_deferred() -> Result<()> {
    #[component]
    async fn short(log: Log) -> Result<()> {
        let later = log.clone();
        defer!(log.push("first"));
        if later.take().is_empty() {
            return Ok(());
        }
        defer!(later.push("second"));
        Ok(())
    }

    let (root, log) = start();
    assert_eq!(root.mount::<short>(log.clone())?.settle().await?, State::Active);
    root.shutdown().await?;
    assert_eq!(log.take(), "first");
    Ok(())
}

#[tokio::test]
async fn an_inverse_can_return_early() -> Result<()> {
    #[component]
    async fn tidy((name, log): (Option<&'static str>, Log)) {
        defer! {
            let Some(name) = name else { return };
            [name, ""].into_iter().for_each(|name| {
                if name.is_empty() {
                    return;
                }
                log.push(name);
            });
        }
    }

    let (root, log) = start();
    root.mount::<tidy>((None, log.clone()))?;
    root.mount::<tidy>((Some("a"), log.clone()))?;
    root.ready().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "a");
    Ok(())
}
