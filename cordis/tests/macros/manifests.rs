use cordis::{Component, ServiceKey, prelude::*};

use crate::support::*;

/// Does the thing.
///
/// And never runs.
#[component(name = "the-thing")]
#[inject(x: Option<X>)]
#[provide(Y)]
async fn thing() -> Y {
    unreachable!("reading a manifest runs nothing")
}

#[test]
fn a_manifest_can_be_read_without_running_the_component() {
    let manifest = thing::MANIFEST;
    assert_eq!((manifest.name(), manifest.module()), ("the-thing", module_path!()));
    assert_eq!(manifest.doc(), "Does the thing.\n\nAnd never runs.");
    assert_eq!(manifest.location().file(), file!());

    let ([injection], [provision]) = (manifest.injects(), manifest.provides()) else { panic!() };
    assert_eq!(
        (injection.accessor(), injection.key(), injection.is_optional()),
        ("x", X::KEY, true)
    );
    assert_eq!(injection.location().line() + 2, manifest.location().line());
    assert_eq!(provision.key(), Y::KEY);
}

#[test]
fn components_of_every_kind_register_themselves() {
    #[component]
    struct Registered;

    app! { struct RegisteredApp { Registered } }

    #[cfg(not(test))]
    #[component]
    async fn compiled_out() {}

    let count =
        |name| cordis::inspect::components().filter(|manifest| manifest.name() == name).count();
    assert_eq!(
        ["the-thing", "Registered", "RegisteredApp", "compiled_out"].map(count),
        [1, 1, 1, 0]
    );
    assert_eq!(
        Vec::from_iter(RegisteredApp::MANIFEST.members().map(|it| it.name())),
        ["Registered"]
    );
}
