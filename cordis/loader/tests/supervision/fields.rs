//! What `restart`, `timeout` and `required` do, wherever they are written.

use cordis::loader::Position;

use crate::site::*;

#[tokio::test(start_paused = true)]
async fn only_an_entry_with_a_policy_is_retried() {
    let site = start(
        "- { id: a, name: job, config: down a, restart: on-failure }\n\
         - { id: b, name: job, config: down b }",
    )
    .await;
    site.bring_up();
    pass(1).await;
    assert_eq!([site.state("a"), site.state("b")], [State::Active, State::Failed]);
}

#[tokio::test(start_paused = true)]
async fn each_format_gives_the_same_policy() {
    let yaml = "
- id: a
  name: job
  config: hangs
  restart: { delay: 2s, max_delay: 5s, attempts: 3, jitter: false }
  timeout: { load: 1m 30s, unload: never }
  required: true";
    let json = r#"[{ "id": "a", "name": "job", "config": "hangs", "required": true,
        "restart": { "delay": "2s", "max_delay": "5000ms", "attempts": 3, "jitter": false },
        "timeout": { "load": "1.5m", "unload": "never" } }]"#;
    let toml = r#"
        [[entries]]
        id = "a"
        name = "job"
        config = "hangs"
        required = true
        timeout.load = "90 seconds"
        [entries.restart]
        delay = "2s"
        max_delay = "5s"
        attempts = 3
        jitter = false"#;
    for file in [(MAIN, yaml), ("c.json", json), ("c.toml", toml)] {
        let site = start_all(&[file], false).await.unwrap();
        assert_eq!(site.report(), "");
        pass(1000).await;
        assert_eq!(site.loads("hangs"), [0, 92, 186, 281], "{}", file.0);
        assert!(!site.system.health().live);
        assert_eq!(site.system.exit_requested().await, 1);
    }
}

#[tokio::test(start_paused = true)]
async fn the_pause_starts_afresh_after_reset_after() {
    let restart = "{ delay: 1s, reset_after: 5s, jitter: false }";
    let site = start(&format!("- {{ name: job, config: down, restart: {restart} }}")).await;
    pass(2).await;
    site.bring_up();
    pass(8).await;
    site.world.latest.lock().unwrap().take().unwrap().fail("lost");
    pass(10).await;
    assert_eq!(site.loads("down"), [0, 1, 3, 11]);
}

#[tokio::test(start_paused = true)]
async fn an_entry_overrides_the_authors_policy_only_where_it_says_so() {
    let site = start(
        "- { id: a, name: persistent, timeout: { load: 1s } }\n\
         - { id: b, name: persistent, restart: never }",
    )
    .await;
    assert_has(site.fiber("a").explain(), "will be retried");
    assert_eq!(site.fiber("b").explain().to_string(), "`persistent` failed: refused");
}

#[tokio::test(start_paused = true)]
async fn groups_and_includes_give_defaults_field_by_field() {
    let main = format!(
        "
- id: inc
  name: cordis:include
  config: {{ path: inner.yml }}
  {STEADY}
  timeout: {{ load: 10s }}
  required: true"
    );
    let inner = "
- { id: plain, name: job, config: hangs plain }
- { id: patient, name: job, config: hangs patient, timeout: { load: never }, required: false }
- name: cordis:group
  timeout: { unload: 1s }
  required: false
  config:
    - { id: once, name: job, config: hangs once, restart: never }
    - { id: own, name: job, config: hangs own, restart: { jitter: false } }";
    let site = start_all(&[(MAIN, &main), ("inner.yml", inner)], false).await.unwrap();
    pass(25).await;
    assert_eq!(site.loads("hangs plain"), [0, 11, 23]);
    assert_eq!(site.loads("hangs patient"), [0]);
    assert_eq!(site.state("inc:patient"), State::Loading);
    assert_eq!(site.loads("hangs once"), [0]);
    assert_eq!(site.state("inc:once"), State::Failed);
    // `restart` is one field, so the include's delay is not mixed into the entry's map.
    assert_eq!(site.loads("hangs own"), [0, 10, 20]);
    assert_eq!(site.missed(), ["inc:plain"]);
}

#[tokio::test(start_paused = true)]
async fn a_patch_sets_a_policy_and_takes_the_edits_of_it() {
    let main = "- { id: a, name: job, config: down, restart: never }\n";
    let patch = format!("- {{ id: a, {STEADY} }}\n");
    let site = start_all(&[(MAIN, main), ("patch.yml", &patch)], false).await.unwrap();
    pass(3).await;
    site.loader.update("a", json!({ "restart": null })).await.unwrap();
    pass(60).await;
    assert_eq!(site.loads("down"), [0, 1, 3]);
    assert_eq!(site.read(MAIN), main);
    assert_eq!(site.read("patch.yml"), "- { id: a, restart: null }\n");
}

#[tokio::test(start_paused = true)]
async fn create_and_update_save_a_policy_in_each_format() {
    for file in [(MAIN, "[]\n"), ("c.json", "[]\n"), ("c.toml", "entries = []\n")] {
        let site = start_all(&[file], false).await.unwrap();
        let restart = json!({ "delay": "1s", "jitter": false });
        let entry = json!({ "id": "a", "name": "job", "config": "hangs", "restart": restart });
        site.loader.create(entry, Position::default()).await.unwrap();
        let fields = json!({ "timeout": { "load": "5s" }, "required": true });
        site.loader.update("a", fields).await.unwrap();

        let again = start_all(&[(file.0, &site.read(file.0))], false).await.unwrap();
        pass(7).await;
        for site in [&site, &again] {
            assert_eq!(site.loads("hangs"), [0, 6]);
            assert_eq!(site.missed(), ["a"]);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn any_part_of_a_policy_may_be_an_expression() {
    let site = start(
        r#"
- name: job
  config: down
  restart:
    delay: !!js process.env.DELAY
    max_delay: !!js process.env.UNSET
    attempts: !!js Number(process.env.TRIES)
    jitter: !!js false
- id: b
  name: job
  config: hangs
  restart: !!js process.env.UNSET ?? 'on-failure'
  timeout: !!js JSON.parse('{"load":"40s"}')
  required: !!js process.env.TRIES === '2'"#,
    )
    .await;
    pass(60).await;
    assert_eq!(site.report(), "");
    assert_eq!(site.loads("down"), [0, 3, 9]);
    assert_eq!(site.loads("hangs"), [0, 40]);
    assert_eq!(site.missed(), ["b"]);
}

#[tokio::test(start_paused = true)]
async fn the_policy_that_the_book_shows_is_read_whole() {
    let shown = include_str!("../../../../examples/lessons/policies.yml");
    let site = start(&shown.replace("name: upstream", "id: a\n  name: job\n  config: down")).await;
    assert_eq!(site.loader.report().to_string(), "");
    assert!(!site.system.health().ready);
    site.bring_up();
    pass(1).await;
    assert_eq!(site.state("a"), State::Active);
}
