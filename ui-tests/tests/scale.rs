//! Checks generated crates of 1,000 components, with the compiler's default limits.

#[path = "support/cargo.rs"]
mod cargo;

use std::fmt::Write;

const COUNT: usize = 1000;

/// What `cargo check` says about a crate with this source, and whether it passed.
fn check(name: &str, source: &str) -> (bool, String) {
    let scratch = cargo::Scratch::new(name, "cordis = { path = '$WORKSPACE/cordis' }");
    scratch.write("lib.rs", &format!("#![deny(warnings)]\nuse cordis::prelude::*;\n{source}"));
    scratch.check()
}

/// Each component needs the next, and every other one is a struct. The last needs `closed_at`.
fn chain(closed_at: Option<usize>) -> String {
    let (mut source, mut members) = (String::new(), Vec::new());
    for index in 0..COUNT {
        let next = if index + 1 < COUNT { Some(index + 1) } else { closed_at };
        let inject = next.map(|next| format!("#[inject(next: S{next})]")).unwrap_or_default();
        let (member, item) = match index % 2 {
            0 => (format!("S{index}"), format!("#[provide(Self)] pub struct S{index};")),
            _ => (
                format!("c{index}"),
                format!(
                    "#[provide(S{index})] pub async fn c{index}() -> S{index} {{ S{index} }} #[service] pub struct S{index};"
                ),
            ),
        };
        writeln!(source, "#[component] {inject} {item}").unwrap();
        members.push(member);
    }
    format!("{source}app! {{ pub struct Big {{\n{}\n}} }}", members.join(",\n"))
}

#[test]
fn an_app_of_a_thousand_components_compiles() {
    assert_eq!(check("sound", &chain(None)), (true, String::new()));
}

#[test]
fn a_cycle_hidden_among_a_thousand_components_is_reported_once_with_every_edge() {
    let (passed, stderr) = check("cyclic", &chain(Some(400)));
    assert!(!passed);
    assert_eq!(stderr.matches("error[").count(), 1, "{stderr}");
    assert_eq!(stderr.matches(", provided by `").count(), COUNT - 400, "{stderr}");
    assert!(
        stderr.contains("`c999` injects `S400` at lib.rs:1002, provided by `S400`"),
        "{stderr}"
    );
}

/// Each provider has a consumer, so `count` of them name the service twice that often.
fn generic_app(count: usize, last: &str) -> String {
    let members = String::from_iter((0..count).map(|n| format!("gives<{n}>, needs<{n}>, ")));
    format!(
        "#[service] pub struct Slot<const N: usize>;
         #[component] #[provide(Slot<N>)] pub async fn gives<const N: usize>() -> Slot<N> {{ Slot }}
         #[component] #[inject(slot: Slot<N>)] pub async fn needs<const N: usize>() {{}}
         app! {{ pub struct Slots {{ {members} {last} }} }}"
    )
}

#[test]
fn a_hundred_uses_of_generic_services_are_told_apart_and_more_still_compile() {
    let (passed, stderr) = check("generic", &generic_app(49, "needs<0>, gives<48>"));
    assert!(!passed);
    assert_eq!(stderr.matches("error[").count(), 1, "{stderr}");
    assert!(stderr.contains("which `gives<48>` already provides"), "{stderr}");
    assert_eq!(check("generic", &generic_app(200, "")), (true, String::new()));
}
