//! A program with a service of its own named `system`.

use crate::site::*;

#[service]
struct System;

#[component]
#[provide(System)]
async fn own_system() -> System {
    System
}

#[tokio::test]
async fn the_programs_own_service_keeps_the_name_system() {
    let site = load(
        "- name: own-system\n\
         - { name: foo, config: ours, inject: [system] }\n\
         - { name: foo, config: runtimes, inject: [cordis:system] }",
        "+ours",
    )
    .await;
    assert_eq!(site.report(), "");
    site.root.provide::<cordis::System>(cordis::System::new(&site.root)).unwrap();
    assert_eq!(site.changes().await, "+runtimes");
}
