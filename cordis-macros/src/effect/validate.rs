use syn::{ReceiverKind, Signature, Type};

use crate::support::{
    errors::Errors,
    function::{require_async, typed_params},
    types::{bare, borrowed, is_named, written},
};

/// What the first parameter is.
#[derive(Clone, Copy)]
pub(super) enum Context {
    Ctx,
    Scope,
}

/// Returns `None` if the function cannot be lowered.
pub(super) fn signature(sig: &Signature, errors: &mut Errors) -> Option<Context> {
    let effect = &sig.ident;
    require_async(sig, &format!("effect `{effect}`"), errors);
    let mut params = typed_params(sig).peekable();
    let first = params.peek().and_then(|param| borrowed(&param.ty));
    let mut context = match first {
        Some(ty) if is_named(ty, "Ctx") => Some(Context::Ctx),
        Some(ty) if is_named(ty, "Scope") => Some(Context::Scope),
        _ => None,
    };
    if context.is_none() {
        let help =
            "add `ctx: &Scope` first, or `ctx: &Ctx<impl Injects<dyn Trait>>` to use a service";
        errors.at(
            effect,
            format!("effect `{effect}` needs the context that will own it\nhelp: {help}"),
        );
        return None;
    }

    let outlives =
        |what: &str| format!("effect `{effect}` cannot borrow {what}: it lives on after the call");
    if let Some(receiver) =
        sig.receiver().filter(|it| matches!(it.kind, ReceiverKind::Reference(..)))
    {
        errors.at(receiver, format!("{}\nhelp: take `self: Arc<Self>`", outlives("`self`")));
        context = None;
    }
    for param in params.skip(1) {
        if let Type::Reference(reference) = bare(&param.ty)
            && reference.lifetime.as_ref().is_none_or(|lifetime| lifetime.ident != "static")
        {
            let owned = match bare(&reference.elem) {
                Type::Slice(slice) => format!("Vec<{}>", written(&slice.elem)),
                ty if is_named(ty, "str") => "String".to_owned(),
                ty => written(ty),
            };
            let name = written(&param.pat);
            errors.at(
                &param.ty,
                format!("{}\nhelp: write `{name}: {owned}`", outlives(&format!("`{name}`"))),
            );
            context = None;
        }
    }
    context
}
