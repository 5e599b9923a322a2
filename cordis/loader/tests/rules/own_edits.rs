//! What a component does to itself, while other things happen.

use serde::{Deserialize, Serialize};

use crate::site::*;

const FILE: &str = "- { id: a, name: node, config: { label: a, open: true, value: 0 } }\n";

#[tokio::test]
async fn an_own_update_does_not_hide_a_save_that_has_not_been_read() {
    let site = start(FILE).await;
    site.write(&FILE.replace("open: true", "open: false"));
    site.update_itself("a", |it| it.value = 7);
    site.loader.settle().await;
    assert_eq!(site.text(), FILE.replace("true, value: 0", "false, value: 7"));
    assert_eq!((site.runs("a").open, site.runs("a").value), (false, 7));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn an_own_update_that_races_an_edit_ends_as_the_file_says() {
    let site = start(FILE).await;
    for round in 1..=150 {
        let loader = site.loader.clone();
        let config = json!({ "config": { "label": "a", "value": 1000 + round } });
        let own = (site.own_fiber("a"), Settings { value: round, ..site.runs("a") });
        let edit = tokio::spawn(async move { loader.update("a", config).await });
        for _ in 0..round * 20 {
            tokio::task::yield_now().await;
        }
        own.0.update(own.1);
        edit.await.unwrap().unwrap();
        site.loader.settle().await;
        assert_eq!(site.runs("a"), start(&site.text()).await.runs("a"), "{}", site.text());
    }
    assert_eq!(site.report(), "");
}

#[tokio::test]
async fn an_own_update_just_before_its_entry_is_disabled_is_kept() {
    let site = start(FILE).await;
    site.write(&FILE.replace("id: a,", "id: a, disabled: true,"));
    site.update_itself("a", |it| it.value = 7);
    site.loader.settle().await;
    assert_has(site.text(), "value: 7");
    assert_eq!(site.world.labels(), "");
}

#[tokio::test]
async fn updates_that_cannot_be_saved_are_one_error_and_are_saved_once_the_file_is_mended() {
    let site = start(FILE).await;
    site.write("- {");
    for value in 1..=20 {
        site.update_itself("a", |it| it.value = value);
        site.loader.settle().await;
    }
    assert_eq!(site.report().matches("is broken or missing on disk").count(), 1);
    assert_eq!(site.runs("a").value, 20);

    site.save(FILE).await.unwrap();
    site.loader.settle().await;
    assert_eq!(site.text(), FILE.replace("value: 0", "value: 20"));
    assert_eq!((site.runs("a").value, site.report()), (20, String::new()));
}

#[tokio::test]
async fn an_update_that_could_not_be_saved_gives_way_to_a_later_edit_of_its_entry() {
    let site = start(FILE).await;
    site.write("- {");
    site.update_itself("a", |it| it.value = 1);
    site.loader.settle().await;
    let edited = FILE.replace("value: 0", "value: 2");
    site.save(&edited).await.unwrap();
    site.loader.settle().await;
    assert_eq!((site.runs("a").value, site.text(), site.report()), (2, edited, String::new()));
}

#[tokio::test]
async fn a_disposal_that_cannot_be_saved_holds_and_is_saved_later() {
    let site = start(FILE).await;
    site.write("- {");
    site.own_fiber("a").dispose();
    site.loader.settle().await;
    assert_has(site.report(), "is broken or missing on disk");
    site.save(FILE).await.unwrap();
    site.loader.settle().await;
    assert_has(site.text(), "disabled: true");
    assert_eq!(site.world.loads.lock().unwrap().len(), 1);
}

#[tokio::test]
async fn a_config_that_the_file_cannot_hold_is_reported_and_does_not_loop() {
    #[derive(Clone, PartialEq, Deserialize, Serialize)]
    struct Level {
        #[serde(skip_deserializing)]
        level: u8,
    }

    #[component]
    #[inject(world: World)]
    async fn leveller(ctx: &Ctx<Self>, config: Level) {
        ctx.world().loads.lock().unwrap().push(config.level.to_string());
        ctx.fiber().update(Level { level: 3 });
    }

    let site = start("- { id: a, name: leveller }").await;
    site.loader.reload().await.unwrap();
    site.loader.settle().await;
    assert_eq!(*site.world.loads.lock().unwrap(), ["0", "3"]);
    assert_has(site.report(), "`a` runs a config of its own that the file reads back differently");
}

#[tokio::test]
async fn a_serialize_that_panics_is_an_error_of_that_entry_alone() {
    #[derive(Clone, Deserialize)]
    struct Touchy(bool);

    impl Serialize for Touchy {
        fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
            panic!("on purpose")
        }
    }

    #[component]
    async fn touchy(ctx: &Ctx<Self>, config: Touchy) {
        if !config.0 {
            ctx.fiber().update(Touchy(true));
        }
    }

    let site = start(&format!("{FILE}- {{ id: t, name: touchy, config: false }}")).await;
    assert_has(site.report(), "the new config of `t` is not saved");
    site.loader.remove("a").await.unwrap();
}
