//! In a build for hot reload, the macro only links what it lists, less the plugins.
//!
//! A plugin is opened at run time, and naming one would link it too. Reading the files would make them
//! sources of the host, so that each save of one would need a restart.

use std::{collections::HashSet, fs, path::Path};

use proc_macro2::TokenStream;
use quote::quote;
use syn::{
    Type,
    visit_mut::{self, VisitMut},
};
use toml_edit::{DocumentMut, Item};

use super::{parse::Input, read::crate_folder};
use crate::support::parts::cfg_of;

pub(super) fn links(input: &Input) -> TokenStream {
    let plugins = plugins(&crate_folder()).unwrap_or_default();
    let linked = input.items.iter().filter(|item| !names_a_plugin(&item.ty, &plugins));
    let uses = linked.map(|item| {
        let (cfg, ty) = (cfg_of(&item.cfgs), &item.ty);
        quote!(#cfg const _: ::core::marker::PhantomData<#ty> = ::core::marker::PhantomData;)
    });
    uses.collect()
}

/// Whether any path in `ty` starts at one of the crates `plugins`.
fn names_a_plugin(ty: &Type, plugins: &HashSet<String>) -> bool {
    struct Search<'a>(&'a HashSet<String>, bool);

    impl VisitMut for Search<'_> {
        fn visit_path_mut(&mut self, path: &mut syn::Path) {
            self.1 |=
                path.segments.len() > 1 && self.0.contains(&path.segments[0].ident.to_string());
            visit_mut::visit_path_mut(self, path);
        }
    }

    let mut search = Search(plugins, false);
    search.visit_type_mut(&mut ty.clone());
    search.1
}

/// The names in code of the path dependencies whose library is a `cdylib`.
fn plugins(folder: &Path) -> Option<HashSet<String>> {
    let host = manifest(folder)?;
    let targets =
        host.get("target").and_then(Item::as_table_like).into_iter().flat_map(|it| it.iter());
    let tables = [host.as_item()].into_iter().chain(targets.map(|(_, target)| target));
    let lists = tables.filter_map(|table| table.get("dependencies")?.as_table_like());
    let plugins = lists.flat_map(|list| list.iter()).filter_map(|(key, dependency)| {
        let (home, dependency) = declaration(folder, key, dependency)?;
        let plugin = manifest(&home.join(dependency.get("path")?.as_str()?))?;
        let library = plugin.get("lib")?;
        let types = library.get("crate-type").or(library.get("crate_type"))?.as_array()?;
        types.iter().find(|it| it.as_str() == Some("cdylib"))?;
        let own_name = library.get("name").and_then(Item::as_str);
        let is_renamed = dependency.get("package").is_some();
        Some(own_name.filter(|_| !is_renamed).unwrap_or(key).replace('-', "_"))
    });
    Some(plugins.collect())
}

/// The dependency, or what it inherits from its workspace, with the folder that its path starts at.
fn declaration<'a>(folder: &'a Path, key: &str, dependency: &Item) -> Option<(&'a Path, Item)> {
    if dependency.get("workspace").is_none() {
        return Some((folder, dependency.clone()));
    }
    folder.ancestors().find_map(|root| {
        Some((root, manifest(root)?.get("workspace")?.get("dependencies")?.get(key)?.clone()))
    })
}

fn manifest(folder: &Path) -> Option<DocumentMut> {
    fs::read_to_string(folder.join("Cargo.toml")).ok()?.parse().ok()
}
