//! `#[init]`, and services that wrap a type of another crate.

use cordis::prelude::*;
use tokio::sync::broadcast;

#[service(transparent)]
struct Greeting(String);

#[component]
#[provide(Greeting)]
async fn greeting() -> Result<String> {
    Ok("hello".to_owned())
}

#[component]
#[provide(Self)]
struct Orders {
    #[init(size.parse()?)]
    capacity: usize,
    #[init(broadcast::channel(*capacity).0)]
    placed: broadcast::Sender<u32>,
    #[init(greeting.to_uppercase())]
    banner: String,
    #[config]
    #[expect(dead_code)]
    size: &'static str,
    #[inject]
    #[expect(dead_code)]
    greeting: Service<Greeting>,
}

#[tokio::test]
async fn a_first_value_can_use_the_config_services_and_earlier_fields() -> Result<()> {
    let root = Root::new();
    root.mount::<greeting>(())?;
    root.mount::<Orders>("64")?;
    root.ready().await?;
    let orders = root.get::<Orders>().unwrap();
    assert_eq!((orders.capacity, &*orders.banner), (64, "HELLO"));
    assert_eq!(orders.placed.receiver_count(), 0);
    Ok(())
}

#[tokio::test]
async fn an_error_or_a_panic_in_a_first_value_fails_the_load() -> Result<()> {
    let root = Root::new();
    root.provide::<Greeting>("hi".to_owned())?;
    let fiber = root.mount::<Orders>("many")?;
    assert!(format!("{:#}", fiber.settle().await.unwrap_err()).contains("`Orders` failed"));
    assert!(fiber.explain().to_string().contains("invalid digit"));
    assert!(fiber.update("0").await.is_err());
    assert!(fiber.explain().to_string().contains("capacity"));
    assert_eq!(fiber.update("1").await?, State::Active);
    Ok(())
}
