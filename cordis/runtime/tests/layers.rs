//! Holds the runtime's source to the layers that its `lib.rs` lists.

use std::{
    fs,
    path::{Path, PathBuf},
};

use proc_macro2::{TokenStream, TokenTree};

/// Each may use those before it.
const LAYERS: [&str; 8] =
    ["support", "model", "check", "lifecycle", "activation", "engine", "api", "extensions"];

fn may_use(user: &str, used: &str) -> bool {
    let rank = |name| LAYERS.iter().position(|layer| *layer == name);
    rank(used).is_some_and(|used| Some(used) <= rank(user))
        || (user, used) == ("activation", "engine")
}

/// What follows each `crate::` in `tokens`, and each `super`, which could climb out of a layer.
fn used_modules(tokens: TokenStream) -> Vec<String> {
    let tokens = Vec::from_iter(tokens);
    let mut used = Vec::new();
    for start in 0..tokens.len() {
        match &tokens[start..] {
            [TokenTree::Ident(first), TokenTree::Punct(colon), _, next, ..]
                if colon.as_char() == ':' =>
            {
                // `$crate` is in a macro, which expands in a user's crate.
                if first == "crate" && (start == 0 || tokens[start - 1].to_string() != "$") {
                    used.extend(first_segments(next));
                } else if first == "super" && next.to_string() == "super" {
                    used.push("super::super".to_owned());
                }
            }
            [TokenTree::Group(group), ..] => used.extend(used_modules(group.stream())),
            _ => {}
        }
    }
    used
}

/// `a` for `a`, and `a` and `c` for `{a::b, c}`.
fn first_segments(tree: &TokenTree) -> Vec<String> {
    let TokenTree::Group(group) = tree else { return vec![tree.to_string()] };
    let tokens = Vec::from_iter(group.stream());
    let paths = tokens.split(|token| token.to_string() == ",");
    paths.filter_map(|path| Some(path.first()?.to_string())).collect()
}

fn violations(layer: &str, source: &str) -> Vec<String> {
    let mut used = used_modules(source.parse().unwrap());
    used.retain(|used| !may_use(layer, used));
    used
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

#[test]
fn no_layer_uses_a_later_one_or_imports_through_the_crate_root() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in files_in(&source).into_iter().filter(|file| *file != source.join("lib.rs")) {
        let layer = file.strip_prefix(&source).unwrap().iter().next().unwrap().to_str().unwrap();
        assert!(LAYERS.contains(&layer), "{} is in no layer", file.display());
        let text = fs::read_to_string(&file).unwrap();
        assert_eq!(violations(layer, &text), [""; 0], "in {}", file.display());
        // From the top of a layer, `super` is the crate's root.
        let is_top = file == source.join(layer).join("mod.rs");
        assert!(!(is_top && text.contains("super::")), "{} uses `super`", file.display());
    }
}

#[test]
fn each_way_of_reaching_a_later_layer_is_noticed() {
    assert_eq!(violations("lifecycle", "use crate::{model::a, engine::{b, c}};"), ["engine"]);
    assert_eq!(violations("model", "fn f() { crate::api::g() }"), ["api"]);
    assert_eq!(violations("api", "use crate::Scope;"), ["Scope"]);
    assert_eq!(violations("check", "use super::super::api;"), ["super::super"]);
    assert_eq!(violations("activation", "use crate::engine::Engine;"), [""; 0]);
}
