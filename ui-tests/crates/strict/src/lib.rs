//! Uses every macro in a crate that renames `cordis`, imports no prelude, is of the 2021 edition,
//! forbids unsafe code and denies all warnings. The test is that it compiles, also under Clippy.

#![forbid(unsafe_code)]
#![deny(warnings, rust_2018_idioms, unused_qualifications, unused_results, unused_lifetimes)]
#![deny(non_local_definitions, trivial_casts, let_underscore_drop, clippy::pedantic)]

use plugins::{app, component, defer, effect, inject, provide, service};
use plugins::{Caller, Ctx, Injects, Result, Service};

/// A trait with every kind of method.
#[service]
pub trait Store {
    /// Plain.
    fn size(&self) -> u8;
    /// Takes the caller.
    fn watch(&self, caller: &Caller);
    /// Async, with a default.
    async fn flush(&self, times: &u8) -> u8 {
        *times
    }
}

/// A struct component.
#[derive(Debug)]
#[component]
#[provide(Self, dyn Store)]
pub struct Memory {
    #[config]
    size: u8,
}

#[component]
impl Memory {
    async fn activate(&self) {
        defer!(assert!(self.size < 100));
    }
}

#[service]
impl Memory {
    /// Takes the caller.
    #[must_use]
    pub fn is_leaving(&self, caller: &Caller) -> bool {
        caller.is_leaving()
    }
}

#[service]
impl Store for Memory {
    fn size(&self) -> u8 {
        self.size
    }

    fn watch(&self, _: &Caller) {}

    async fn flush(&self, _: &u8) -> u8 {
        self.size
    }
}

/// A struct with a dependency.
#[derive(Debug)]
#[component]
pub struct Reader {
    /// The dependency.
    #[inject]
    pub store: Service<dyn Store>,
}

/// An effect.
///
/// # Errors
///
/// Never.
#[effect]
pub async fn watch(ctx: &Ctx<impl Injects<dyn Store>>) -> Result<u8> {
    ctx.get::<dyn Store>().watch();
    defer!(_ = ctx.get::<dyn Store>().flush(&1).await);
    Ok(1)
}

/// A function component.
#[inject(store: dyn Store)]
#[component]
#[inject(memory: Option<Memory>)]
pub async fn user(ctx: &Ctx<Self>) -> Result<()> {
    let size = watch(ctx).await? + ctx.store().size();
    defer!(assert!(size > 0));
    Ok(())
}

#[component]
#[expect(missing_docs)]
#[expect(unused_variables)]
pub async fn lint_attributes_reach_the_item_and_the_body() {
    let unused = 1;
}

#[component]
#[deprecated]
#[doc(hidden)]
pub async fn retired() {}

app! {
    /// An app.
    pub struct Site { user, Reader, Memory = 1, isolate(dyn Store, Memory) { Memory = 2 } }
}
