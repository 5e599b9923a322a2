//! Warns of a dispatch that misses its listeners by their mode, or by a pointer around the event.

use std::{any::type_name, marker::PhantomData};

use rustc_hash::FxHashMap;

use crate::{
    check::warnings::NoWarning,
    extensions::events::{Bail, Serial, Waterfall, listener::Handler},
    model::key::without_paths,
};

/// The type and mode of each event that has had a listener, by the type less any pointer.
#[derive(Default)]
pub(super) struct Heard(FxHashMap<&'static str, (&'static str, &'static str)>);

impl Heard {
    pub(super) fn add<H: Handler>(&mut self) {
        let name = type_name::<H::Event>();
        self.0.entry(without_pointers(name)).or_insert((name, H::METHOD));
    }

    /// The warning for a dispatch that `H` would hear, and which has never had such a listener.
    pub(super) fn mismatch<H: Handler>(&self, dispatch: &str) -> Option<String> {
        let name = type_name::<H::Event>();
        let constructed = name.strip_suffix("::{{constructor}}");
        let name = constructed.unwrap_or(name);
        let &(heard, method) = self.0.get(without_pointers(name))?;
        let [sent, listened] = [name, heard].map(without_paths);
        let help = if method != H::METHOD {
            format!("listen with `{}`", H::METHOD)
        } else if constructed.is_some() {
            "this is its constructor, so give it its fields".to_owned()
        } else {
            format!("send a `{listened}`")
        };
        Some(format!(
            "nobody hears the `{dispatch}` of `{sent}`, though there is an `{method}` for `{listened}`: {help}"
        ))
    }
}

fn without_pointers(mut name: &str) -> &str {
    let pointers = ["alloc::sync::Arc<", "alloc::boxed::Box<"];
    loop {
        let held = pointers.iter().find_map(|it| name.strip_prefix(it)?.strip_suffix('>'));
        match held.or(name.strip_prefix('&')) {
            Some(inner) => name = inner,
            None => return name,
        }
    }
}

/// An event that a body listens to with `on`, for the compiler's warning. `MODE` picks the trait to look for.
pub struct Question<E: ?Sized, const MODE: u8>(PhantomData<E>);

impl<E: ?Sized, const MODE: u8> NoWarning for Question<E, MODE> {}

impl<E: Bail> Question<E, 0> {
    /// Does nothing.
    #[deprecated = "this listener hears `emit` and `parallel`, but not `bail`\nhelp: use `on_bail`"]
    pub fn in_another_mode() {}
}

impl<E: Serial> Question<E, 1> {
    /// Does nothing.
    #[deprecated = "this listener hears `emit` and `parallel`, but not `serial`\nhelp: use `on_serial`"]
    pub fn in_another_mode() {}
}

impl<E: Waterfall> Question<E, 2> {
    /// Does nothing.
    #[deprecated = "this listener hears `emit` and `parallel`, but not `waterfall`\nhelp: use `on_waterfall`"]
    pub fn in_another_mode() {}
}
