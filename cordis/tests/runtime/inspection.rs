use cordis::prelude::*;

use crate::support::*;

on_both_runtimes![
    explain_follows_the_chain_to_the_missing_service,
    explain_follows_the_chain_to_the_error,
    explain_says_when_a_provider_is_isolated,
    ready_and_explain_report_the_members_of_an_app_that_are_not_running,
    explain_points_at_the_line_that_a_body_waits_in,
    explain_follows_an_unload_to_the_inverse_that_is_stuck,
    a_snapshot_lists_effects_in_the_order_they_were_made,
    a_snapshot_prints_as_text_mermaid_and_dot,
    taking_snapshots_does_not_disturb_unloading,
    changes_tell_each_step_with_the_state_before,
];

/// `text` with each ` at file:line` shortened to ` at ..`.
fn without_places(text: impl ToString) -> String {
    let shorten = |word: &str| match word.split_once(".rs:") {
        Some((_, rest)) => format!("..{}", rest.trim_start_matches(|c: char| c.is_ascii_digit())),
        None => word.to_owned(),
    };
    text.to_string().split_inclusive([' ', '\n']).map(shorten).collect()
}

async fn explain_follows_the_chain_to_the_missing_service() -> Result<()> {
    let (root, log) = start();
    root.mount::<x_to_y>(log.named("b"))?;
    let fiber = root.mount::<needs_y>(log.named("c"))?;
    assert_eq!(
        without_places(fiber.explain()),
        "`needs_y` injects `Y` at .. and waits for its provider `x_to_y`\n\
         `x_to_y` injects `X` at .., but nothing provides it in the default realm"
    );
    root.provide::<X>(X("x"))?;
    root.settle().await;
    assert_eq!(fiber.explain().to_string(), "`needs_y` is active");
    fiber.dispose().await?;
    assert_eq!(fiber.explain().to_string(), "`needs_y` has been disposed");
    Ok(())
}

async fn explain_follows_the_chain_to_the_error() -> Result<()> {
    #[component]
    #[provide(X)]
    async fn broken() -> std::io::Result<X> {
        Err(std::io::Error::other("disk full"))
    }

    let (root, log) = start();
    root.mount::<broken>(())?;
    let fiber = root.mount::<needs_x>(log.named("user"))?;
    root.settle().await;
    assert_eq!(
        without_places(fiber.explain()),
        "`needs_x` injects `X` at .. and waits for its provider `broken`\n`broken` failed: disk full"
    );
    Ok(())
}

async fn ready_and_explain_report_the_members_of_an_app_that_are_not_running() -> Result<()> {
    app! {
        struct Site(log: Log) { scripted = script(|_| Err("no".into())), needs_x = log.named("user"), extern X }
    }

    let (root, log) = start();
    root.ready().await?;
    let site = root.mount::<Site>(log)?;
    let reasons = "`scripted` failed: no\n`needs_x` injects `X` at .., but nothing provides it in the default realm";
    assert_eq!(without_places(root.ready().await.unwrap_err()), reasons);
    assert_eq!(without_places(site.explain()), format!("`Site` is active\n{reasons}"));
    Ok(())
}

async fn explain_says_when_a_provider_is_isolated() -> Result<()> {
    let (root, log) = start();
    root.mount::<gives_x>(log.named("x"))?;
    let fiber = root.isolate_shared::<X>("tenant").mount::<needs_x>(log.named("user"))?;
    assert_eq!(
        without_places(fiber.explain()),
        "`needs_x` injects `X` at .., but nothing provides it in realm \"tenant\"\n\
         note: `gives_x` provides it in another realm, isolated from `needs_x`"
    );
    Ok(())
}

async fn explain_points_at_the_line_that_a_body_waits_in() -> Result<()> {
    const WAITS_AT: u32 = line!() + 6;

    #[component]
    async fn stuck(log: Log) {
        log.step("quick").await;
        if log.take() == "quick" {
            log.step("slow").await;
        }
    }

    let (root, log) = start();
    log.hold("slow");
    let fiber = root.mount::<stuck>(log.clone())?;
    log.until("slow").await;
    let expected = format!("`stuck` is loading, in the step at {}:{WAITS_AT}", file!());
    assert_eq!(fiber.explain().to_string(), expected);
    Ok(())
}

async fn explain_follows_an_unload_to_the_inverse_that_is_stuck() -> Result<()> {
    let (root, log) = start();
    log.hold("-user(old)");
    let old = root.mount::<gives_x>(log.named("old"))?;
    root.mount::<needs_x>(log.named("user"))?;
    root.settle().await;
    old.dispose();
    let new = root.mount::<gives_x>(log.named("new"))?;
    log.until("-user(old)").await;
    assert_eq!(
        without_places(new.explain()),
        "`gives_x` waits for `gives_x` to stop providing `X`\n\
         `gives_x` is unloading, and waits for its dependent `needs_x`\n\
         `needs_x` is unloading, and is undoing the defer! at .."
    );
    Ok(())
}

async fn a_snapshot_lists_effects_in_the_order_they_were_made() -> Result<()> {
    #[effect]
    async fn subscribe(ctx: &Scope) {
        ctx.on(|_: &Ping| ());
        defer!(());
    }

    #[component]
    async fn busy(ctx: &Ctx<Self>) -> Result<()> {
        defer!(());
        ctx.keep(String::new());
        subscribe(ctx).await?;
        defer!(());
        ctx.spawn(std::future::pending::<()>());
        ctx.interval(ms(60_000), || ());
        Ok(())
    }

    let root = Root::new();
    root.mount::<busy>(())?.settle().await?;
    let snapshot = root.snapshot();
    assert_eq!(
        without_places(&snapshot),
        "root
└─ busy#1 active
   ├─ defer! at ..
   ├─ keep String at ..
   ├─ effect subscribe at ..
   │  ├─ on Ping at ..
   │  └─ defer! at ..
   ├─ defer! at ..
   ├─ task at ..
   └─ interval at .."
    );
    let lines = Vec::from_iter(snapshot.fibers[0].effects.iter().map(|it| it.location.line()));
    assert_eq!(lines, Vec::from_iter((0..6).map(|offset| lines[0] + offset)));
    Ok(())
}

async fn a_snapshot_prints_as_text_mermaid_and_dot() -> Result<()> {
    let (root, log) = start();
    let (_, parent) = plugin(&root).await?;
    parent.mount::<x_to_y>(log.named("b"))?;
    root.mount::<needs_y>(log.named("c"))?;
    root.isolate_shared::<X>("a").mount::<needs_x>(log.named("d"))?;
    let snapshot = root.snapshot();
    assert_eq!(
        snapshot.to_string(),
        r#"root
├─ scripted#1 active
│  └─ x_to_y#2 pending, provides Y, injects X (missing)
├─ needs_y#3 pending, injects Y from x_to_y#2
└─ needs_x#4 pending, injects X in realm "a" (missing)"#
    );
    assert_eq!(
        snapshot.mermaid(),
        r#"flowchart TD
    f1["scripted#35;1 active"]
    f2["x_to_y#35;2 pending"]
    f1 -.-> f2
    f2_missing0["missing"]
    f2 -->|"X"| f2_missing0
    f3["needs_y#35;3 pending"]
    f3 -->|"Y"| f2
    f4["needs_x#35;4 pending"]
    f4_missing0["missing"]
    f4 -->|"X in realm #34;a#34;"| f4_missing0
"#
    );
    assert_eq!(
        snapshot.dot(),
        r#"digraph cordis {
    node [shape=box];
    f1 [label="scripted#1 active"];
    f2 [label="x_to_y#2 pending"];
    f1 -> f2 [style=dotted];
    f2_missing0 [label="missing"];
    f2 -> f2_missing0 [label="X"];
    f3 [label="needs_y#3 pending"];
    f3 -> f2 [label="Y"];
    f4 [label="needs_x#4 pending"];
    f4_missing0 [label="missing"];
    f4 -> f4_missing0 [label="X in realm \"a\""];
}
"#
    );
    Ok(())
}

async fn taking_snapshots_does_not_disturb_unloading() -> Result<()> {
    let (root, log) = start();
    for _ in 0..200 {
        let fiber = root.mount::<plain>(log.named("a"))?;
        fiber.settle().await?;
        let disposed = fiber.dispose();
        assert!(root.snapshot().fibers.len() <= 1);
        disposed.await?;
        assert_eq!(log.take(), "+a, -a");
    }
    Ok(())
}

async fn changes_tell_each_step_with_the_state_before() -> Result<()> {
    let (root, log) = start();
    let mut changes = root.changes();
    let fiber = root.mount::<plain>(log.named("a"))?;
    fiber.settle().await?;
    fiber.restart().await?;
    fiber.dispose().await?;
    assert_eq!(
        Vec::from_iter(std::iter::from_fn(|| Some(changes.try_recv()?.to_string()))),
        [
            "plain#1: mounted",
            "plain#1: pending -> loading",
            "plain#1: loading -> active",
            "plain#1: active -> unloading",
            "plain#1: unloading -> loading",
            "plain#1: loading -> active",
            "plain#1: active -> unloading",
            "plain#1: unloading -> disposed",
        ]
    );
    Ok(())
}
