//! The benchmark without the peers.

fn main() -> cordis::Result<()> {
    cordis_bench::main(Vec::new(), || None)
}
