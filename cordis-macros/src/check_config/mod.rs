//! `check_config!`. It reads the files here, and `cordis_runtime::check::file` judges them.
//!
//! `parse` reads the macro's list, `read` the files, and `expand` turns both into constants. In a
//! build for hot reload, `hot` takes the place of those two.

mod expand;
mod hot;
mod parse;
mod read;

use proc_macro2::TokenStream;

use crate::support::{errors::Errors, paths::Cordis};

pub(crate) fn expand(input: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let code = parse::input(input, &mut errors).map(|input| {
        if cfg!(feature = "hmr") {
            return hot::links(&input);
        }
        let files = read::files(&input, &mut errors);
        expand::checks(&Cordis::find(), &input, &files)
    });
    errors.with(code)
}
