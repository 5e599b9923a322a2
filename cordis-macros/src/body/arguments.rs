//! Calls on the context that follow the habits of another framework, and can never compile.

use syn::{Expr, ExprClosure, ExprLit, ExprMethodCall, Lit, Stmt};

use crate::support::types::written;

pub(super) fn wrong_arguments(call: &ExprMethodCall) -> Option<syn::Error> {
    let method = call.method.to_string();
    let message = match (&*method, &Vec::from_iter(&call.args)[..]) {
        ("mount", [Expr::Path(component), config]) if call.turbofish.is_none() => {
            let (component, config) = (written(component), written(config));
            format!(
                "a component is a type, not a value\nhelp: write `mount::<{component}>({config})`"
            )
        }
        ("on" | "on_async", [name, _]) if is_text(name) => format!(
            "an event is a type, not a name\n\
             help: declare a struct for it, and write `{method}(move |event: {}| ..)`",
            if method == "on" { "&MyEvent" } else { "Arc<MyEvent>" }
        ),
        ("emit" | "parallel", [name, _, ..]) if is_text(name) => format!(
            "an event is a type, not a name\nhelp: declare a struct for it, and write `{method}(MyEvent(..))`"
        ),
        ("on", [Expr::Closure(listener)]) if is_async(listener) => {
            "`on` takes a listener that does not wait\n\
             help: write `on_async(async move |event: Arc<MyEvent>| ..)`"
                .to_owned()
        }
        ("interval" | "timeout" | "throttle" | "debounce", [Expr::Closure(_), _]) => format!(
            "the time comes first, as a `Duration`\nhelp: write `{method}(Duration::from_secs(1), move || ..)`"
        ),
        ("effect", [Expr::Closure(_)]) => "an effect is not a closure\n\
            help: do the step in the body, and then write `defer!(..)` with the code that undoes it"
            .to_owned(),
        _ => return None,
    };
    Some(syn::Error::new_spanned(&call.args, message))
}

fn is_text(expr: &Expr) -> bool {
    matches!(expr, Expr::Lit(ExprLit { lit: Lit::Str(_), .. }))
}

fn is_async(closure: &ExprClosure) -> bool {
    let mut result = &*closure.body;
    while let Expr::Block(inner) = result
        && let Some(Stmt::Expr(last, None)) = inner.block.stmts.last()
    {
        result = last;
    }
    closure.asyncness.is_some() || matches!(result, Expr::Async(_))
}
