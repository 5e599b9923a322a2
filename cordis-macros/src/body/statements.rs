//! Warns of statements that are right in a `main`, and wrong in a body.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Block, Expr, Stmt};

use super::calls::has_cfg;
use crate::support::{
    errors::warning,
    types::{mentions, written},
};

/// Looks only at the body's own statements. Deeper ones are more often meant.
pub(super) fn warnings(body: &Block) -> TokenStream {
    let warnings = body.stmts.iter().filter_map(|statement| match statement {
        _ if has_cfg(statement.to_token_stream()) => None,
        Stmt::Expr(Expr::Call(call), Some(_)) if is_tokio_spawn(&call.func) => {
            let message = "this task goes on after the component has left\n\
                help: use `ctx.spawn(..)`, or write `_ = tokio::spawn(..)` if that is meant";
            Some(warning(call, "detached_task", message))
        }
        Stmt::Expr(Expr::Loop(endless), _) if !can_end(&endless.body) => {
            let message = "a component is loading until its body returns, and this loop keeps it from that\n\
                help: move it into an `async fn serve(..) -> Result<()>`, and call `ctx.spawn(serve(..))`";
            Some(warning(endless.loop_token, "endless_body", message))
        }
        _ => None,
    });
    warnings.collect()
}

fn is_tokio_spawn(function: &Expr) -> bool {
    matches!(&*written(function), "tokio::spawn" | "tokio::task::spawn")
}

/// A `?` does not count, since it ends the body only by failing it.
fn can_end(block: &Block) -> bool {
    mentions(block, &|word| word == "break" || word == "return" || word == "defer")
}
