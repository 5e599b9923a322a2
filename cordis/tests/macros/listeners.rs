//! Async closures as listeners, and bodies with many `defer!`s.

use std::sync::Arc;

use cordis::{
    events::{Serial, Waterfall},
    prelude::*,
};

use crate::support::*;

struct Ask;

impl Serial for Ask {
    type Answer = String;
}

struct Price(u32);

impl Waterfall for Price {
    type Output = u32;
}

#[tokio::test]
async fn an_async_closure_may_borrow_what_it_captures() -> Result<()> {
    #[component]
    async fn listener(ctx: &Ctx<Self>, log: Log) {
        let name = "ada".to_owned();
        let fees = Vec::from([1, 2]);
        ctx.on_async(async move |text: Arc<String>| log.push(text.as_str()));
        ctx.listen().on_serial(async move |_: Arc<Ask>| Some(name.clone()));
        ctx.on_waterfall(async move |price: Price, next| Ok(next.run(price).await? + fees[1]));
    }

    let (root, log) = start();
    root.mount::<listener>(log.clone())?.settle().await?;
    for text in ["one", "two"] {
        root.parallel(text.to_owned()).await?;
        assert_eq!(log.take(), text);
        assert_eq!(root.serial(Ask).await?.as_deref(), Some("ada"));
        assert_eq!(root.waterfall(Price(5), async |price| Ok(price.0)).await?, 7);
    }
    Ok(())
}

#[tokio::test]
async fn each_of_many_inverses_has_a_variant_of_its_own() -> Result<()> {
    #[component]
    async fn many(log: &'static Log) {
        defer!(log.push("1"));
        defer!(log.push("2"));
        #[cfg(false)]
        defer!(log.push("left out"));
        defer!(log.push("3"));
        defer!(log.push("4"));
        defer!(log.push("5"));
        defer!(log.push("6"));
        defer!(log.push("7"));
        defer!(log.push("8"));
    }

    let (root, log) = start();
    let fiber = root.mount::<many>(Box::leak(Box::new(log.clone())))?;
    fiber.settle().await?;
    fiber.dispose().await?;
    assert_eq!(log.take(), "8, 7, 6, 5, 4, 3, 2, 1");
    Ok(())
}
