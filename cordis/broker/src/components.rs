use std::sync::Arc;

use cordis::{Ctx, Update};
use cordis_macros::{component, inject, provide};

use crate::{Backend, Broker, Brokered, Policy};

/// Provides the service by passing each call to one of the providers that have registered.
///
/// The service is a `#[service(broker)]` trait. A new policy is taken in place, so it restarts nobody.
#[component]
#[provide(K, Broker<K>)]
pub async fn broker<K: Brokered + ?Sized>(ctx: &Ctx<Self>, policy: Policy) -> (Arc<K>, Broker<K>) {
    let service = Broker::new(policy);
    let pool = service.pool.clone();
    ctx.on_update(move |policy| {
        pool.lock().policy = policy.clone();
        Update::Applied
    });
    (Arc::clone(&service.stand_in), service)
}

/// Registers an ordinary provider of the service with the broker.
///
/// Mount the two in a realm of their own for the service, where this sees that provider and not the
/// broker. A new weight is taken in place.
#[component]
#[inject(provider: K, broker: Broker<K>)]
pub async fn backend<K: Brokered + ?Sized>(
    ctx: &Ctx<Self>,
    backend: Backend,
) -> cordis::Result<()> {
    if std::ptr::addr_eq(&*ctx.broker().stand_in, ctx.provider().as_ref()) {
        let service = K::KEY.short_name();
        let help =
            format!("put it and a provider in a group with `isolate: {{ {service}: true }}`");
        return Err(format!("it would register the broker with itself; {help}").into());
    }
    let pool = ctx.broker().pool.clone();
    let fiber = ctx.fiber().id();
    let name = backend.name.clone();
    ctx.on_update(move |new| {
        pool.lock().set_weight(|slot| slot.fiber.id == fiber, new.weight);
        if new.name == name { Update::Applied } else { Update::Restart }
    });
    ctx.broker().register_boxed(backend, Box::new(ctx.provider().clone()));
    Ok(())
}
