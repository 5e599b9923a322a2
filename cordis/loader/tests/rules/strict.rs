//! Taking a change back, while other things happen.

use cordis::loader::{Loader, Options, Position, Report, Value};
use tokio::task::JoinHandle;

use crate::site::*;

const FILE: &str = "# the first
- { id: a, name: node, config: { label: a } }
# the second
- { id: b, name: node, config: { label: b } }
";

async fn strictly(text: &str) -> Site {
    start_with(text, Options::strict).await
}

/// A config that waits in its load until `label` is released, and then fails.
fn doomed(label: &str) -> Value {
    json!({ "label": label, "hold": "load", "fails": true })
}

/// Starts an edit, and lets it get as far as it can.
async fn begin_update(
    site: &Site,
    id: &'static str,
    config: Value,
) -> JoinHandle<Result<(), Report>> {
    let loader = site.loader.clone();
    let edit = tokio::spawn(async move { loader.update(id, json!({ "config": config })).await });
    pass(1).await;
    edit
}

#[tokio::test(start_paused = true)]
async fn a_providers_edit_that_fails_its_consumer_leaves_all_as_before() {
    let text = "- { id: db, name: database, config: good }\n- { id: t, name: tenant }\n";
    let site = strictly(text).await;
    assert_has(
        site.loader.update("db", json!({ "config": "bad" })).await.unwrap_err(),
        "a bad database",
    );
    assert_eq!(
        (site.state("t"), site.text(), site.report()),
        (Some(State::Active), text.into(), "".into())
    );
}

#[tokio::test(start_paused = true)]
async fn an_edit_is_taken_back_around_whatever_was_saved_meanwhile() {
    let site = strictly(FILE).await;
    let edit = begin_update(&site, "a", doomed("a")).await;
    site.update_itself("b", |it| it.value = 7);
    site.loader.reload().await.unwrap();
    let entry = json!({ "id": "c", "name": "node", "config": { "label": "c" } });
    site.loader.create(entry, Position::default().at(0)).await.unwrap();
    site.write(&(site.text() + "# by hand\n"));

    site.world.release("a");
    assert_has(edit.await.unwrap().unwrap_err(), "on purpose");
    let text = site.text();
    assert!(
        !text.contains("fails") && text.contains("value: 7") && text.ends_with("# by hand\n"),
        "{text}"
    );
    assert_eq!(
        (site.world.labels(), site.runs("b").value, site.report()),
        ("a b c".into(), 7, "".into())
    );
}

#[tokio::test(start_paused = true)]
async fn a_creation_a_removal_and_a_move_are_taken_back_around_other_saves() {
    /// Takes a second, and then fails unless it sees a database.
    #[component]
    #[inject(database: Option<Database>)]
    async fn picky(ctx: &Ctx<Self>) -> Result<()> {
        pass(1000).await;
        ctx.database().map(drop).ok_or_else(|| "no database".into())
    }

    let text = format!(
        "{FILE}- id: g\n  name: cordis:group\n  isolate: {{ database: true }}\n  config:\n    - {{ id: x, name: node, config: {{ label: x }} }}\n\
         - id: db\n  name: database # mine\n  config: good\n- {{ id: p, name: picky }}\n"
    );
    for request in 0..3 {
        let site = strictly(&text).await;
        let loader = site.loader.clone();
        let edit = tokio::spawn(async move {
            match request {
                0 => loader.remove("db").await,
                1 => loader.move_to("db", Position::inside("g")).await,
                _ => {
                    loader.create(json!({ "name": "picky" }), Position::inside("g")).await.map(drop)
                }
            }
        });
        pass(1).await;
        site.loader.update("b", json!({ "config": { "label": "z" } })).await.unwrap();
        assert_has(edit.await.unwrap().unwrap_err(), "no database");
        assert_eq!(site.text(), text.replace("label: b", "label: z"));
        site.root.ready().await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn of_two_edits_of_one_entry_that_fail_neither_stays() {
    let site = strictly(FILE).await;
    let first = begin_update(&site, "a", doomed("first")).await;
    let second = begin_update(&site, "a", doomed("second")).await;
    site.world.release("first");
    site.world.release("second");
    assert!(first.await.unwrap().is_err() && second.await.unwrap().is_err());
    assert_eq!((site.text(), site.world.labels()), (FILE.into(), "a b".into()));
}

#[tokio::test(start_paused = true)]
async fn an_edit_whose_future_is_dropped_is_still_taken_back() {
    let site = strictly(FILE).await;
    begin_update(&site, "a", doomed("a")).await.abort();
    site.world.release("a");
    site.loader.settle().await;
    assert_eq!((site.text(), site.world.labels()), (FILE.into(), "a b".into()));
}

#[tokio::test(start_paused = true)]
async fn an_edit_that_is_still_on_trial_at_shutdown_is_refused() {
    let site = strictly(FILE).await;
    let edit = begin_update(&site, "a", doomed("a")).await;
    site.root.shutdown();
    assert_has(edit.await.unwrap().unwrap_err(), "shut down");
    assert_eq!(site.text(), FILE);
}

#[tokio::test(start_paused = true)]
async fn a_failure_that_the_change_does_not_reach_does_not_count() {
    let site = strictly(FILE).await;
    let edit = begin_update(&site, "a", json!({ "label": "a", "hold": "load" })).await;
    site.update_itself("b", |it| it.fails = true);
    pass(1).await;
    site.world.release("a");
    edit.await.unwrap().unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_own_save_does_not_try_a_refused_file_again() {
    let site = strictly(FILE).await;
    site.save(&FILE.replace("label: a", "label: a, fails: true")).await.unwrap_err();
    site.world.loads.lock().unwrap().clear();
    site.update_itself("b", |it| it.value = 7);
    site.loader.settle().await;
    assert_eq!(*site.world.loads.lock().unwrap(), ["b"]);
    assert_has(site.text(), "value: 7");
    assert_has(site.report(), "on purpose");
    assert_eq!((site.world.labels(), site.runs("b").value), ("a b".into(), 7));
}

#[tokio::test(start_paused = true)]
async fn nothing_runs_after_a_start_in_which_a_body_reloads_and_fails() {
    #[component]
    #[inject(loader: Loader)]
    async fn reloads(ctx: &Ctx<Self>) -> Result<()> {
        ctx.loader().reload().await?;
        Err("on purpose".into())
    }

    let (root, world, _folder, options) = prepare(&format!("{FILE}- name: reloads"));
    assert_has(Loader::start(&root, options.strict()).await.unwrap_err(), "on purpose");
    root.settle().await;
    assert_eq!((world.labels(), root.snapshot().fibers.len()), ("".into(), 1));
}

#[tokio::test]
async fn the_file_is_followed_while_an_entry_hangs_in_its_load() {
    let site = start_with(FILE, |options| options.strict().watch()).await;
    let hung = "- { id: h, name: node, config: { label: h, hold: load } }\n";
    site.write(&format!("{}{hung}", FILE.replace("label: a", "label: c")));
    site.world.until("b c").await;
    site.write(&format!("{}{hung}", FILE.replace("label: a", "label: d")));
    site.world.until("b d").await;
    site.loader.remove("h").await.unwrap();
    assert_eq!(site.state("h"), None);
}

#[tokio::test]
async fn a_save_can_mend_a_start_that_hangs() {
    let hung = "- { id: h, name: node, config: { label: h, hold: load } }\n";
    let (root, world, folder, options) = prepare(&format!("{FILE}{hung}"));
    let mend = async {
        world.until("a b").await;
        std::fs::write(folder.path().join("cordis.yml"), FILE).unwrap();
    };
    let (started, ()) = tokio::join!(Loader::start(&root, options.strict().watch()), mend);
    assert_eq!(started.unwrap().entries().len(), 2);
}
