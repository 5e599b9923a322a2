//! `isolate`, `intercept` and `inject` that cannot be applied.

use crate::site::*;

const GLOBAL: &str = "- { id: db, name: database, config: global }\n";

const UNUSABLE: [&str; 5] = [
    "isolate: { databse: true }",
    "isolate: [database]",
    "isolate: { database: 1 }",
    "intercept: { databse: {} }",
    "inject: [databse]",
];

#[tokio::test]
async fn an_entry_does_not_start_or_go_on_without_its_restriction() {
    for restriction in UNUSABLE {
        let alone = |fields: &str| format!("{GLOBAL}- {{ id: t, name: tenant, {fields} }}");
        let grouped = |fields: &str| {
            format!(
                "{GLOBAL}- {{ id: g, name: cordis:group, config: [{{ id: t, name: tenant }}], {fields} }}"
            )
        };
        for file in [&alone as &dyn Fn(&str) -> String, &grouped] {
            let site = start(&file(restriction)).await;
            assert_eq!((site.state("t"), site.loader.report().errors().count()), (None, 1));

            site.save(&file("")).await.unwrap();
            site.root.ready().await.unwrap();
            site.save(&file(restriction)).await.unwrap_err();
            assert_eq!(site.state("t"), None, "{restriction}");
        }
    }
}

#[tokio::test]
async fn a_bad_edit_keeps_the_old_version_only_if_that_is_restricted_enough() {
    let file = |fields: &str| format!("{GLOBAL}- {{ id: t, name: tenant, {fields} }}");
    let site = start(&file("")).await;
    site.save(&file("config: oops")).await.unwrap_err();
    assert_eq!(site.state("t"), Some(State::Active));
    site.save(&file("config: oops, isolate: { database: true }")).await.unwrap_err();
    assert_eq!(site.state("t"), None);

    // Nor does a bad edit lift a restriction.
    site.save(&file("isolate: { database: true }")).await.unwrap();
    site.save(&file("config: oops")).await.unwrap_err();
    site.loader.settle().await;
    assert_eq!(site.state("t"), Some(State::Pending));
}

#[tokio::test]
async fn the_entries_of_a_broken_group_stop_when_it_gets_a_restriction() {
    let file = |fields: &str| format!("{GLOBAL}- {{ id: g, name: cordis:group, {fields} }}");
    let site = start(&file("config: [{ id: t, name: tenant }]")).await;
    site.save(&file("config: oops")).await.unwrap_err();
    assert_eq!(site.state("t"), Some(State::Active));
    site.save(&file("config: oops, isolate: { database: true }")).await.unwrap_err();
    assert_eq!(site.state("t"), None);
}

#[tokio::test]
async fn the_timer_and_logger_of_the_original_can_still_be_named() {
    let text =
        "- { id: a, name: node, intercept: { logger: { name: a } }, isolate: { timer: true } }";
    let site = start(text).await;
    assert_eq!((site.state("a"), site.loader.report().errors().count()), (Some(State::Active), 0));
}
