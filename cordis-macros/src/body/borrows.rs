//! Says what to do when a listener or a task borrows `ctx` or `self`. The compiler only names a lifetime.

use proc_macro2::{Delimiter, Ident, Spacing, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::Expr;

use super::{
    calls::has_cfg,
    context::{ContextNames, Receiver},
};
use crate::support::{errors::warning, types::mentions};

/// The methods of a scope whose last argument must be `'static`.
pub(super) const KEEPERS: [&str; 13] = [
    "on",
    "on_async",
    "on_bail",
    "on_serial",
    "on_waterfall",
    "on_update",
    "spawn",
    "spawn_critical",
    "spawn_blocking",
    "timeout",
    "interval",
    "throttle",
    "debounce",
];

/// One `variable.member` in the code that is kept.
struct Use {
    variable: Ident,
    is_call: bool,
}

/// Returns a statement that reports the mistake, if there is one.
pub(super) fn check(kept: &Expr, names: &ContextNames) -> Option<TokenStream> {
    let is_move = match kept {
        Expr::Closure(closure) => closure.capture.is_some(),
        Expr::Async(block) => block.capture.is_some(),
        _ => return None,
    };
    let tokens = kept.to_token_stream();
    // In these a name may be no use of the variable.
    let is_opaque =
        mentions(&tokens, &|word| word == "stringify" || word == "quote" || word == "fn");
    if is_opaque || has_cfg(tokens.clone()) {
        return None;
    }
    let is_borrowed = |name: &Ident| {
        Some(name) == names.borrowed.as_ref() || (name == "self" && names.receiver.is_some())
    };
    let Use { variable, is_call } = first_use(tokens, &is_borrowed)?;
    let help = match names.receiver {
        _ if variable != "self" => format!(
            "clone what it needs first, as in `let owned = {variable}.clone();`, and use that with `move`"
        ),
        Some(Receiver::Shared) => "put `let this = Arc::clone(self);` before it, and use `this` with `move`".to_owned(),
        _ => "take `self: &Arc<Self>`, put `let this = Arc::clone(self);` before it, and use `this` with `move`".to_owned(),
    };
    let message = format!(
        "this listener or task outlives the body, so it cannot borrow `{variable}`\nhelp: {help}"
    );
    // Without `move`, a field that is a `&'static` is borrowed through, and that compiles.
    if !is_move && !is_call {
        return Some(warning(&variable, "borrow", &message));
    }
    let error = syn::Error::new(variable.span(), message).into_compile_error();
    // In the place of a value, it also keeps the compiler from reporting the borrow its own way.
    Some(quote!(let _: () = #error;))
}

fn first_use(tokens: TokenStream, is_wanted: &impl Fn(&Ident) -> bool) -> Option<Use> {
    let tokens = Vec::from_iter(tokens);
    let is_dot = |token: &TokenTree| matches!(token, TokenTree::Punct(it) if it.as_char() == '.' && it.spacing() == Spacing::Alone);
    (0..tokens.len()).find_map(|index| match &tokens[index..] {
        [TokenTree::Group(group), ..] => first_use(group.stream(), is_wanted),
        [TokenTree::Ident(variable), dot, TokenTree::Ident(_), rest @ ..]
            if is_wanted(variable) && is_dot(dot) && !tokens[..index].last().is_some_and(is_dot) =>
        {
            let is_call = matches!(rest, [TokenTree::Group(it), ..] if it.delimiter() == Delimiter::Parenthesis);
            Some(Use { variable: variable.clone(), is_call })
        }
        _ => None,
    })
}
