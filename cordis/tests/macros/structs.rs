use std::sync::{
    Arc,
    atomic::{AtomicU32, Ordering::Relaxed},
};

use cordis::{Component, ServiceKey, prelude::*};

use crate::support::*;

#[service]
trait Count {
    fn count(&self) -> u32;
}

#[component]
#[provide(Self, dyn Count)]
struct Visits {
    #[inject]
    x: Service<X>,
    #[inject]
    y: Option<Service<Y>>,
    #[config]
    log: Log,
    count: AtomicU32,
}

#[component]
impl Visits {
    async fn activate(self: &Arc<Self>, ctx: &Ctx<Self>) -> Result<()> {
        self.log.push(format!("{} {} {}", self.x.0, ctx.x().0, self.y.is_some()));
        defer!(self.log.push(self.count()));
        let this = Arc::clone(self);
        ctx.on(move |_: &Ping| this.visit());
        Ok(())
    }

    fn visit(&self) {
        self.count.fetch_add(1, Relaxed);
    }
}

impl Count for Visits {
    fn count(&self) -> u32 {
        self.count.load(Relaxed)
    }
}

#[tokio::test]
async fn a_struct_is_filled_in_and_provides_one_value_under_each_key() -> Result<()> {
    let (root, log) = start();
    root.provide::<X>(X("x"))?;
    let fiber = root.mount::<Visits>(log.clone())?;
    fiber.settle().await?;
    root.emit(Ping)?;
    root.get::<Visits>().unwrap().visit();
    assert_eq!(root.get::<dyn Count>().unwrap().count(), 2);

    fiber.restart().await?;
    assert_eq!(root.get::<dyn Count>().unwrap().count(), 0);
    assert_eq!(log.take(), "x x false, 2, x x false");
    Ok(())
}

#[tokio::test]
async fn unit_tuple_and_generic_structs_are_components() -> Result<()> {
    #[component]
    #[provide(Self)]
    struct Unit;

    #[service(name = "couple")]
    #[component]
    #[provide(Self)]
    struct Pair(#[inject] Service<Unit>, #[config] u8);

    #[component]
    #[provide(Self)]
    struct Holder<T: Clone + Send + Sync> {
        #[config]
        value: T,
    }

    #[component]
    impl<T: Clone + Send + Sync> Holder<T> {
        async fn activate(&self) {
            defer!(drop(self.value.clone()));
        }
    }

    let root = Root::new();
    root.mount::<Pair>(7)?;
    root.mount::<Unit>(())?;
    root.mount::<Holder<char>>('a')?;
    root.settle().await;
    let pair = root.get::<Pair>().unwrap();
    assert_eq!((format!("{:?}", pair.0).as_str(), pair.1), ("Service<Unit>", 7));
    assert_eq!(Pair::KEY.short_name(), "couple");
    assert_eq!(root.get::<Holder<char>>().unwrap().value, 'a');
    Ok(())
}

#[test]
fn a_field_under_cfg_is_a_dependency_only_when_it_is_compiled() {
    #[component]
    #[expect(dead_code)]
    struct Conditional {
        #[cfg(not(test))]
        #[inject]
        absent: Service<NoSuchType>,
        #[cfg(test)]
        #[inject]
        x: Service<X>,
        #[cfg_attr(test, inject)]
        y: Option<Service<Y>>,
    }

    let names = Conditional::MANIFEST.injects().iter().map(|injection| injection.accessor());
    assert_eq!(Vec::from_iter(names), ["x", "y"]);
}

#[tokio::test]
async fn a_service_method_named_activate_is_not_the_body() -> Result<()> {
    #[service]
    trait Plugin {
        fn activate(&self) -> &'static str;
    }

    #[component]
    #[provide(dyn Plugin)]
    struct Theme;

    impl Plugin for Theme {
        fn activate(&self) -> &'static str {
            "dark"
        }
    }

    let root = Root::new();
    root.mount::<Theme>(())?.settle().await?;
    assert_eq!(root.get::<dyn Plugin>().unwrap().activate(), "dark");
    Ok(())
}
