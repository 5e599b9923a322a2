//! Code that only looks like the mistakes that a body is checked for.

#![deny(warnings)]

use cordis::prelude::*;

#[service]
struct Socket;

impl Socket {
    fn emit(&self, _name: &str, _value: u8) {}
}

struct Tick;

#[derive(Clone)]
struct Context(u8);

#[component]
#[inject(instance: Socket)]
async fn through_an_accessor(ctx: &Ctx<Self>) {
    ctx.instance().emit("name", 1);
}

#[component]
async fn shadowed(ctx: &Ctx<Self>) {
    let owned = ctx.clone();
    ctx.on(move |_: &Tick| {
        let ctx = &owned;
        assert!(!ctx.is_leaving());
    });
    [Socket].iter().for_each(|ctx| ctx.emit("name", 1));
}

#[component]
async fn configured(ctx: Context) {
    let mut left = Vec::from([std::marker::PhantomPinned]);
    defer!(_ = left.pop());
    defer!(_ = ctx.0.checked_add(1));
}

fn main() {}
