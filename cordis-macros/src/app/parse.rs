//! The syntax of an `app!`. `#[mounts]` takes a part of it.

use proc_macro2::{Group, Ident, TokenStream};
use syn::{
    Attribute, Expr, LitStr, Pat, Token, Type, Visibility, braced, parenthesized,
    parse::{Parse, ParseStream, Parser},
    token,
};

use crate::support::{
    attrs,
    errors::{Errors, near_miss},
    options::{each_entry, instance_name},
    types::written,
};

pub(crate) struct App {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) vis: Visibility,
    pub(crate) ident: Ident,
    pub(crate) config: Option<(Pat, Type)>,
    pub(crate) entries: Vec<Entry>,
}

pub(crate) struct Entry {
    pub(crate) cfgs: Vec<TokenStream>,
    pub(crate) kind: Kind,
}

pub(crate) enum Kind {
    Member { component: Type, config: Option<Box<Expr>> },
    Extern { key: Type, instance: Option<LitStr> },
    Block { word: Ident, layers: Vec<Layer>, entries: Vec<Entry> },
}

pub(crate) enum Layer {
    Isolate { key: Type, label: Option<LitStr> },
    Instance { key: Type, name: LitStr },
    Intercept { key: Type, meta: Box<Expr> },
    Supervise(Box<Expr>),
}

const BLOCKS: [&str; 4] = ["isolate", "instance", "intercept", "supervise"];
const SHAPE: &str = "expected `struct Name { component, .. }`";

pub(crate) fn app(input: TokenStream, errors: &mut Errors) -> Option<App> {
    let mut app = None;
    let whole = |input: ParseStream| {
        let (attrs, vis) = (Attribute::parse_outer(input)?, input.parse()?);
        input.parse::<Token![struct]>().map_err(|error| syn::Error::new(error.span(), SHAPE))?;
        let ident = input.parse()?;
        let app = app.insert(App { attrs, vis, ident, config: None, entries: Vec::new() });
        if input.peek(Token![<]) {
            return Err(input
                .error("an app cannot be generic: it is checked as a whole, where it is written"));
        }
        if input.peek(token::Paren) {
            let content;
            parenthesized!(content in input);
            let pattern = Pat::parse_single(&content)?;
            content.parse::<Token![:]>()?;
            app.config = Some((pattern, content.parse()?));
        }
        if !input.peek(token::Brace) {
            return Err(input.error(SHAPE));
        }
        let content;
        braced!(content in input);
        app.entries = entries(content.parse()?, errors);
        match input.is_empty() {
            true => Ok(()),
            false => {
                Err(input.error("an `app!` holds one struct\nhelp: start another `app!` for this"))
            }
        }
    };
    let parsed = whole.parse2(input);
    errors.ok(parsed);
    app
}

pub(crate) fn entries(tokens: TokenStream, errors: &mut Errors) -> Vec<Entry> {
    let (mut entries, mut inner_errors) = (Vec::new(), Errors::default());
    each_entry(tokens, errors, |input| {
        let attrs = Attribute::parse_outer(input)?;
        for attr in attrs.iter().filter(|it| !attrs::is(it, "cfg") && !attrs::is(it, "doc")) {
            inner_errors.at(attr, "only `#[cfg(..)]` can go on an entry of an app");
        }
        let kind = kind(input, &mut inner_errors)?;
        entries.push(Entry { cfgs: attrs::cfgs(&attrs).collect(), kind });
        Ok(())
    });
    errors.append(inner_errors);
    entries
}

fn kind(input: ParseStream, errors: &mut Errors) -> syn::Result<Kind> {
    if let Some(keyword) = input.parse::<Option<Token![extern]>>()? {
        let message = "expected a service after `extern`, as in `extern dyn Mailer`";
        let key = input.parse().map_err(|_| syn::Error::new(keyword.span, message))?;
        return Ok(Kind::Extern { key, instance: instance_name(input)? });
    }
    if input.peek(syn::Ident) && input.peek2(token::Paren) {
        return block(input, errors);
    }
    let expected = "expected a component, `extern Service`, or an `isolate`, `instance`, `intercept` or `supervise` block";
    let component = Type::parse(input).map_err(|error| syn::Error::new(error.span(), expected))?;
    let name = written(&component);
    if let Type::TraitObject(_) = component {
        let help = format!("list a component that provides it, or write `extern {name}`");
        return Err(syn::Error::new_spanned(
            component,
            format!("`{name}` is a service, not a component\nhelp: {help}"),
        ));
    }
    if input.peek(Token![as]) {
        let help = format!("write `instance(<Service> = \"name\") {{ {name} }}`");
        return Err(input.error(format!("an instance is named by a block\nhelp: {help}")));
    }
    if input.peek(Token![:]) && input.peek2(token::Bracket) {
        let help =
            format!("remove `{name}:` and the brackets; providers and consumers are listed alike");
        return Err(input.error(format!("an app is one plain list of components\nhelp: {help}")));
    }
    if input.peek(Token![:]) || input.peek(token::Brace) {
        return Err(
            input.error(format!("expected `=` or `,`\nhelp: give a config as `{name} = value`"))
        );
    }
    let config = input.parse::<Option<Token![=]>>()?.map(|equals| {
        let message = format!("expected the config of `{name}` after `=`");
        if input.is_empty() || input.peek(Token![,]) {
            Err(syn::Error::new(equals.span, message))
        } else {
            input.parse()
        }
    });
    Ok(Kind::Member { component, config: config.transpose()? })
}

fn block(input: ParseStream, errors: &mut Errors) -> syn::Result<Kind> {
    let (word, arguments): (Ident, Group) = (input.parse()?, input.parse()?);
    let fail = |message: String| Err(syn::Error::new(word.span(), message));
    if word == "supervise" {
        return supervised_block(&word, &arguments, input, errors);
    }
    if !BLOCKS.iter().any(|block| word == block) {
        return match near_miss(&word.to_string(), BLOCKS) {
            Some(right) => {
                fail(format!("an app has no `{word}` block\nhelp: did you mean `{right}`?"))
            }
            None => fail(format!(
                "`{word}` is listed, not called\nhelp: write `{word}`, or `{word} = config`"
            )),
        };
    }
    if arguments.stream().is_empty() || !input.peek(token::Brace) {
        let example = match word.to_string().as_str() {
            "isolate" => "dyn Store",
            "instance" => "dyn Store = \"replica\"",
            _ => "dyn Store = metadata",
        };
        return fail(format!(
            "`{word}` needs a service and a block\nhelp: write `{word}({example}) {{ component, .. }}`"
        ));
    }
    let (mut layers, mut faults) = (Vec::new(), Errors::default());
    each_entry(arguments.stream(), &mut faults, |input| {
        layers.push(layer(&word, input)?);
        Ok(())
    });
    let mut entries = entries(input.parse::<Group>()?.stream(), errors);
    if !faults.is_empty() {
        // Without their realm they might seem to clash with others.
        entries.clear();
    }
    errors.append(faults);
    Ok(Kind::Block { word: word.clone(), layers, entries })
}

/// One argument of an `isolate`, `instance` or `intercept` block.
fn layer(word: &Ident, input: ParseStream) -> syn::Result<Layer> {
    if input.peek(LitStr) {
        let help = format!("write, for example, `{word}(dyn Store)` or `{word}(Db = ..)`");
        return Err(input.error(format!("a service is named by its type here\nhelp: {help}")));
    }
    let key = input.parse()?;
    let has_value = input.parse::<Option<Token![=]>>()?.is_some();
    if word == "isolate" {
        return Ok(Layer::Isolate { key, label: has_value.then(|| input.parse()).transpose()? });
    }
    let (what, example) =
        if word == "instance" { ("a name", "\"replica\"") } else { ("metadata", "value") };
    if !has_value {
        let message = format!("`{word}` needs {what}\nhelp: write `{} = {example}`", written(&key));
        return Err(syn::Error::new_spanned(key, message));
    }
    if word == "instance" {
        return Ok(Layer::Instance { key, name: input.parse()? });
    }
    Ok(Layer::Intercept { key, meta: input.parse()? })
}

fn supervised_block(
    word: &Ident,
    arguments: &Group,
    input: ParseStream,
    errors: &mut Errors,
) -> syn::Result<Kind> {
    if arguments.stream().is_empty() || !input.peek(token::Brace) {
        let message = "`supervise` needs a policy and a block\nhelp: write `supervise(policy) { component, .. }`";
        return Err(syn::Error::new(word.span(), message));
    }
    let one_policy = |input: ParseStream| {
        let policy = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        Ok(Layer::Supervise(policy))
    };
    let layers = Vec::from_iter(errors.ok(one_policy.parse2(arguments.stream())));
    let entries = entries(input.parse::<Group>()?.stream(), errors);
    Ok(Kind::Block { word: word.clone(), layers, entries })
}
