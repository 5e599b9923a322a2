//! Switches the runtime's `sync` module over to shuttle, for this package alone.

fn main() {
    println!("cargo::rustc-cfg=shuttle");
}
