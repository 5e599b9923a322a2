//! The macro's own input: the files, and the list of what they may name.

use proc_macro2::{Ident, TokenStream};
use syn::{Attribute, LitStr, Token, Type, parse::ParseStream, token};

use crate::support::{
    attrs,
    errors::Errors,
    options::{each_entry, instance_name},
    types::written,
};

pub(super) struct Input {
    pub(super) file: LitStr,
    pub(super) patches: Vec<LitStr>,
    pub(super) items: Vec<Item>,
    /// Whether the list has no syntax error.
    pub(super) is_whole: bool,
}

pub(super) struct Item {
    pub(super) cfgs: Vec<TokenStream>,
    pub(super) ty: Type,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Component,
    /// `type K`
    Service,
    /// `extern K as "instance" in "label"`
    Extern {
        instance: Option<LitStr>,
        label: Option<LitStr>,
    },
}

const SHAPE: &str = "expected the path of a config file, from the folder of `Cargo.toml`\n\
    help: write `check_config! { \"cordis.yml\", component, .. }`";

pub(super) fn input(tokens: TokenStream, errors: &mut Errors) -> Option<Input> {
    let first = tokens.clone().into_iter().next();
    let mut file = None;
    let mut patches = Vec::new();
    let mut items = Vec::new();
    let mut mistakes = Errors::default();
    each_entry(tokens, &mut mistakes, |input| {
        if input.peek(LitStr) && file.is_some() {
            let help =
                "write `patch \"..\"` for a patch file, or give it a `check_config!` of its own";
            return Err(input.error(format!("this checks one config file\nhelp: {help}")));
        } else if input.peek(LitStr) {
            file = Some(input.parse()?);
        } else if input.peek(syn::Ident) && input.peek2(LitStr) {
            let word: Ident = input.parse()?;
            if word != "patch" {
                return Err(syn::Error::new(word.span(), "expected `patch` before a second file"));
            }
            patches.push(input.parse()?);
        } else {
            items.push(item(input)?);
        }
        Ok(())
    });
    let Some(file) = file else {
        errors.at(first, SHAPE);
        return None;
    };
    let is_whole = mistakes.is_empty();
    errors.append(mistakes);
    Some(Input { file, patches, items, is_whole })
}

fn item(input: ParseStream) -> syn::Result<Item> {
    let attrs = Attribute::parse_outer(input)?;
    if let Some(other) = attrs.iter().find(|it| !attrs::is(it, "cfg") && !attrs::is(it, "doc")) {
        return Err(syn::Error::new_spanned(
            other,
            "only `#[cfg(..)]` can go on an item of this list",
        ));
    }
    let cfgs = attrs::cfgs(&attrs).collect();
    if input.parse::<Option<Token![extern]>>()?.is_some() {
        let ty = input.parse()?;
        let instance = instance_name(input)?;
        let label = input.parse::<Option<Token![in]>>()?.map(|_| input.parse()).transpose()?;
        return Ok(Item { cfgs, ty, kind: Kind::Extern { instance, label } });
    }
    if input.parse::<Option<Token![type]>>()?.is_some() {
        return Ok(Item { cfgs, ty: input.parse()?, kind: Kind::Service });
    }
    if input.peek(syn::Ident) && input.peek2(token::Paren) {
        let help = "list just the components; configs and realms come from the file";
        return Err(input.error(format!("this list takes no arguments or blocks\nhelp: {help}")));
    }
    let ty: Type = input.parse().map_err(|error| {
        syn::Error::new(error.span(), "expected a component, `extern Service` or `type Service`")
    })?;
    let name = written(&ty);
    if let Type::TraitObject(_) = ty {
        let help =
            format!("list a component that provides it, or write `extern {name}` if the host does");
        return Err(syn::Error::new_spanned(
            ty,
            format!("`{name}` is a service, not a component\nhelp: {help}"),
        ));
    }
    if input.peek(Token![=]) {
        return Err(input.error(format!(
            "the config of `{name}` comes from the file\nhelp: write just `{name}`"
        )));
    }
    if input.peek(Token![as]) {
        let help = format!(
            "for a generic one, add `#[component] type MyName = {name};` and list `MyName`"
        );
        return Err(input.error(format!("a component is not named here\nhelp: {help}")));
    }
    Ok(Item { cfgs, ty, kind: Kind::Component })
}
