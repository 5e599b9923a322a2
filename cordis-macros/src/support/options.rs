//! The options of an attribute.

use proc_macro2::{Ident, TokenStream};
use syn::{
    Expr, LitStr, Token, Type,
    ext::IdentExt,
    parse::{ParseStream, Parser},
};

use super::errors::{Errors, listed, near_miss};

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) name: Option<LitStr>,
    pub(crate) meta: Option<Type>,
    pub(crate) supervise: Option<Expr>,
    pub(crate) broker: Option<Ident>,
    pub(crate) remote: Option<Ident>,
    pub(crate) transparent: Option<Ident>,
}

impl Options {
    /// Parses the arguments of `#[attribute(..)]`, which takes the options in `allowed`.
    pub(crate) fn parse(
        tokens: TokenStream,
        attribute: &str,
        allowed: &[&str],
        errors: &mut Errors,
    ) -> Self {
        let mut options = Self::default();
        each_entry(tokens, errors, |input| options.parse_one(input, attribute, allowed));
        options
    }

    fn parse_one(
        &mut self,
        input: ParseStream,
        attribute: &str,
        allowed: &[&str],
    ) -> syn::Result<()> {
        let key = Ident::parse_any(input).map_err(|_| input.error("expected `option = value`"))?;
        let name = key.to_string();
        let fail = |message: String| Err(syn::Error::new(key.span(), message));
        if !allowed.contains(&name.as_str()) {
            let help = match near_miss(&name, allowed) {
                _ if matches!(name.as_str(), "broker" | "remote") && attribute == "service" => {
                    "it goes on the service's trait".to_owned()
                }
                _ if name == "transparent" && attribute == "service" => {
                    "it goes on a struct with one field, which is no component".to_owned()
                }
                _ if matches!(name.as_str(), "inject" | "provide" | "mounts")
                    && attribute == "component" =>
                {
                    format!("write it as an attribute of its own: `#[{name}(..)]`")
                }
                _ if matches!(name.as_str(), "restart" | "timeout" | "required")
                    && allowed.contains(&"supervise") =>
                {
                    "it is part of the policy in `supervise = Supervision::default()..`".to_owned()
                }
                Some(option) => format!("did you mean `{option}`?"),
                None if allowed.is_empty() => "it takes none here".to_owned(),
                None => format!("it takes {}", listed(allowed)),
            };
            return fail(format!("`#[{attribute}]` has no option `{name}`\nhelp: {help}"));
        }
        let twice = || fail(format!("`{name}` is given twice\nhelp: remove one"));
        if let "broker" | "remote" | "transparent" = &*name {
            if input.peek(Token![=]) {
                return fail(format!("`{name}` takes no value\nhelp: write just `{name}`"));
            }
            let flag = match &*name {
                "broker" => &mut self.broker,
                "remote" => &mut self.remote,
                _ => &mut self.transparent,
            };
            return if flag.replace(key.clone()).is_some() { twice() } else { Ok(()) };
        }
        let example = match &*name {
            "name" => "name = \"..\"",
            "supervise" => "supervise = Supervision::default().restart(Restart::on_failure())",
            _ => "meta = Type",
        };
        if input.parse::<Token![=]>().is_err() {
            return fail(format!("`{name}` needs a value\nhelp: write `{example}`"));
        }
        let repeated = if name == "name" {
            let value: LitStr = input.parse()?;
            if value.value().is_empty() {
                return Err(syn::Error::new(value.span(), "the name must not be empty"));
            }
            self.name.replace(value).is_some()
        } else if name == "supervise" {
            self.supervise.replace(input.parse()?).is_some()
        } else {
            self.meta.replace(input.parse()?).is_some()
        };
        if repeated { twice() } else { Ok(()) }
    }
}

/// The `as "replica"` after a service, if it is there.
pub(crate) fn instance_name(input: ParseStream) -> syn::Result<Option<LitStr>> {
    let Some(keyword) = input.parse::<Option<Token![as]>>()? else { return Ok(None) };
    let word = input.fork().parse::<Ident>().map_or("replica".to_owned(), |it| it.to_string());
    let help = format!("help: write `as \"{word}\"`");
    let name: LitStr = input.parse().map_err(|_| {
        syn::Error::new(
            keyword.span,
            format!("expected the name of an instance, in quotes\n{help}"),
        )
    })?;
    if name.value().is_empty() {
        let message =
            "the name must not be empty\nhelp: for the usual instance, leave out the `as`";
        return Err(syn::Error::new(name.span(), message));
    }
    Ok(Some(name))
}

/// Parses a comma-separated list. A bad entry is reported, and parsing resumes at the next comma.
pub(crate) fn each_entry(
    tokens: TokenStream,
    errors: &mut Errors,
    mut entry: impl FnMut(ParseStream) -> syn::Result<()>,
) {
    let list = |input: ParseStream| {
        while !input.is_empty() {
            let parsed =
                entry(input).and_then(|()| match input.is_empty() || input.peek(Token![,]) {
                    true => Ok(()),
                    false => Err(input.error("expected `,`")),
                });
            errors.ok(parsed);
            while !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
                input.parse::<proc_macro2::TokenTree>()?;
            }
        }
        Ok(())
    };
    let unfinished = list.parse2(tokens);
    // Tokens left over inside a group, by an entry that has been reported already.
    if errors.is_empty() {
        errors.ok(unfinished);
    }
}
