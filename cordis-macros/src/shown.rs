//! Keeps the expansion that the book shows the real one. After a change, run with `EXPANSION=overwrite`.

use std::fs;

use quote::ToTokens;

const LESSONS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/lessons");

#[test]
fn the_book_shows_what_the_greeter_expands_to() {
    let lesson = syn::parse_file(&fs::read_to_string(format!("{LESSONS}/services.rs")).unwrap());
    let greeter = lesson.unwrap().items.into_iter().find_map(|item| match item {
        syn::Item::Fn(function) if function.sig.ident == "greeter" => Some(function),
        _ => None,
    });
    let mut greeter = greeter.unwrap();
    greeter.attrs.retain(|attr| !attr.path().is_ident("component"));
    let expanded = crate::component::expand(<_>::default(), greeter.into_token_stream());
    let text = prettyplease::unparse(&syn::parse2(expanded).unwrap());

    let shown = format!("{LESSONS}/greeter.expanded");
    if std::env::var("EXPANSION").is_ok_and(|it| it == "overwrite") {
        fs::write(&shown, &text).unwrap();
    }
    assert_eq!(fs::read_to_string(shown).unwrap(), text);
}
