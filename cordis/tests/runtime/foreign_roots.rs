//! A root of a component's own gives it nothing that it has not declared.

use cordis::{MountError, prelude::*};

use crate::support::*;

on_both_runtimes![
    a_root_gets_nothing_through_anothers_scope,
    a_root_provides_nothing_in_anothers_scope
];

async fn a_root_gets_nothing_through_anothers_scope() -> Result<()> {
    let root = Root::new();
    let other = Root::new();
    root.provide::<X>(X("secret"))?;
    other.provide::<X>(X("own"))?;
    let (_, ctx) = plugin(&root).await?;
    assert!(other.get_in::<X>(&ctx).is_none());
    assert_eq!(root.get_in::<X>(&ctx).unwrap().0, "secret");
    Ok(())
}

async fn a_root_provides_nothing_in_anothers_scope() -> Result<()> {
    let root = Root::new();
    let other = Root::new();
    let (_, ctx) = plugin(&root).await?;
    assert!(matches!(other.provide_in::<X>(&ctx, X("forged")), Err(MountError::ForeignScope)));
    assert!(root.get::<X>().is_none());
    assert!(other.get::<X>().is_none());
    Ok(())
}
