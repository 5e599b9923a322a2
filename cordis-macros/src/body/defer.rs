//! One `defer!`.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    Block, Expr, Item, Local, Pat, Stmt,
    parse::Parser,
    parse_quote,
    visit_mut::{self, VisitMut},
};

use super::sites::Shape;
use crate::support::{
    errors::warning,
    paths::{Cordis, local},
    types::{call_at, pass_at, written},
};

/// The `defer!` macro itself.
///
/// The attribute around it does the lowering and leaves the result here, behind `@lowered`. The
/// user's invocation survives that way, so their import is used and their editor finds the docs.
pub(crate) fn expand(input: TokenStream) -> TokenStream {
    if let [TokenTree::Punct(at), TokenTree::Ident(word), TokenTree::Group(code)] =
        &input.clone().into_iter().collect::<Vec<_>>()[..]
        && at.as_char() == '@'
        && word == "lowered"
    {
        return code.stream();
    }
    let message = "`defer!` only works in the body of a `#[component]` or an `#[effect]`\n\
        help: put `#[effect]` on this async fn, and give it `ctx: &Scope` as its first parameter\n\
        note: it must be written in that body, not produced by another macro";
    reject(syn::Error::new(Span::call_site(), message), &input)
}

/// The error, and a use of what the inverse names so that nothing is reported as unused.
pub(super) fn reject(error: syn::Error, inverse: &TokenStream) -> TokenStream {
    let error = error.into_compile_error();
    quote!({
        #error
        let _ = || async { #inverse };
    })
}

pub(super) fn marked_as_lowered(code: &TokenStream) -> TokenStream {
    quote!(@lowered { #code })
}

/// The error for an inverse that is a closure or an async block, which nothing would run.
pub(super) fn unrun_code(inverse: &TokenStream) -> Option<syn::Error> {
    let (what, code) = match syn::parse2::<Expr>(inverse.clone()).ok()? {
        Expr::Closure(closure) => ("a closure", closure.body.to_token_stream()),
        Expr::Async(block) => ("an async block", block.block.to_token_stream()),
        _ => return None,
    };
    let code = Some(written(code))
        .filter(|it| it.len() <= 40 && !it.starts_with('{') && !it.starts_with("async"));
    let code = code.as_deref().unwrap_or("{ .. }");
    let message = format!(
        "`defer!` takes the code to run, not {what}\n\
         help: write `defer!({code})`; it captures by move, and may use `.await` and `?`"
    );
    Some(syn::Error::new_spanned(inverse, message))
}

/// Makes a statement such as `_ = value` warn if the value is code that would then never run.
fn warn_of_unrun(cordis: &Cordis, statement: &mut Stmt) {
    let discarded = match statement {
        Stmt::Expr(Expr::Assign(assign), _) if matches!(*assign.left, Expr::Infer(_)) => {
            &mut *assign.right
        }
        Stmt::Local(Local { pat: Pat::Wild(_), init: Some(init), .. }) => &mut *init.expr,
        Stmt::Expr(Expr::Block(inner), _) => {
            return inner.block.stmts.iter_mut().for_each(|it| warn_of_unrun(cordis, it));
        }
        _ => return,
    };
    let probe = match discarded {
        Expr::Closure(_) => {
            let message =
                "this closure is thrown away, so the inverse never runs\nhelp: write just its body";
            let warning = warning(&*discarded, "unrun_inverse", message);
            quote!({ #warning #discarded })
        }
        Expr::Call(_) | Expr::MethodCall(_) | Expr::Async(_) => {
            let probe =
                call_at(&*discarded, quote!(#cordis::expects::Discarded), quote!(&#discarded));
            let future = call_at(&*discarded, quote!(future), quote!());
            quote!(#probe.#future)
        }
        _ => return,
    };
    *discarded = Expr::Verbatim(probe);
}

/// Pushes `inverse` as site number `site`, and then stops there if the owner is leaving.
pub(super) fn lower(
    cordis: &Cordis,
    shape: Shape,
    site: usize,
    at: Span,
    inverse: &TokenStream,
) -> TokenStream {
    let inverses = local("inverses");
    let root = cordis.at(at);
    let mut statements = Block::parse_within.parse2(inverse.clone()).unwrap_or_default();
    for statement in &mut statements {
        ReturnOk.visit_stmt_mut(statement);
        warn_of_unrun(cordis, statement);
    }
    let block = match &statements[..] {
        [Stmt::Expr(expr, None)] => expr.to_token_stream(),
        [] => quote_spanned!(at=> { #inverse }),
        _ => quote_spanned!(at=> { #(#statements)* }),
    };
    let result = if ends_with_ok(&statements) {
        // It names no error type, and the conversion below would not pick one.
        quote_spanned!(at=> #root::Result::<()>::and(::core::result::Result::Ok(()), #block))
    } else {
        pass_at(inverse, quote!(#cordis::expects::UnitOrResult::into_result), block)
    };
    let future = quote_spanned!(at=> async move {
        #[allow(unreachable_code, clippy::diverging_sub_expression, clippy::let_unit_value)]
        return #result;
    });
    let variant = shape.variant(cordis, site, future);
    // From end to end on the invocation, which is where the compiler's suggestions then go.
    quote_spanned!(at=> #root::effects::Inverses::push(&mut #inverses, #variant).await)
}

/// Makes a bare `return` succeed, since the inverse's block yields a `Result`.
struct ReturnOk;

impl VisitMut for ReturnOk {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Closure(_) | Expr::Async(_) => {}
            Expr::Return(bare) if bare.expr.is_none() => {
                bare.expr = Some(parse_quote!(::core::result::Result::Ok(())))
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_item_mut(&mut self, _: &mut Item) {}
}

fn ends_with_ok(statements: &[Stmt]) -> bool {
    match statements.last() {
        Some(Stmt::Expr(Expr::Block(inner), None)) => ends_with_ok(&inner.block.stmts),
        Some(Stmt::Expr(Expr::Call(call), None)) => {
            matches!(&*call.func, Expr::Path(path) if path.path.is_ident("Ok"))
        }
        _ => false,
    }
}
