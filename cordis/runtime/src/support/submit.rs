//! `inventory::submit!`, without a warning in the crate that it expands in.
//!
//! From 0.3.26 on, `submit!` chooses the link section of its constructor with a `cfg_attr` that names
//! `target_os = "qnx"`. Rust 1.95 does not know that value, and takes the level of `unexpected_cfgs`
//! in a `cfg_attr` from the crate's root alone, so no `allow` that a macro can write silences it.
//!
//! The way around it is not public API of `inventory`, so `.ci/install` tries the newest release.
//! Plain `submit!` will do once the oldest supported Rust knows `qnx`, or heeds an `allow` around it.

/// Adds a value to its type's `inventory` collection.
#[doc(hidden)]
#[macro_export]
macro_rules! __submit {
    ($value:expr) => {
        $crate::__private::inventory::__do_submit! {
            // These tokens land just before inventory's own `static __CTOR`. The last line removes
            // that item before its attributes are read. Ours has the same name, so keeping both,
            // which would register the value twice, cannot compile.
            used = {
                #[used]
                #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
                #[cfg_attr(
                    target_vendor = "apple",
                    unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs")
                )]
                #[cfg_attr(
                    not(any(windows, target_vendor = "apple")),
                    unsafe(link_section = ".init_array")
                )]
                static __CTOR: unsafe extern "C" fn() = __ctor;

                #[cfg(false)]
            }
            $value
        }
    };
}
