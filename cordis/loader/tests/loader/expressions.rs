use cordis::loader::Value;
use proptest::{prelude::*, sample::select};

use crate::site::*;

fn expression(text: &str) -> Value {
    json!({ "__jsExpr": text })
}

async fn evaluator() -> Site {
    let folder = Folder::with(&[("c.json", "[]")]);
    let join =
        |parts: &[Value]| Ok(format!("/home/{}", parts[0].as_str().ok_or("not text")?).into());
    folder.start(|it| it.options("c.json").function("homePath", join)).await.unwrap()
}

async fn evaluate(site: &Site, config: Value) -> Result<Value, String> {
    site.save_as("c.json", &json!([{ "name": "value", "config": config }]).to_string()).await;
    if site.report().is_empty() { Ok(site.value()) } else { Err(site.report()) }
}

/// The file has random expressions, each with what Node 20 makes of `'' + (it)`, or null if it throws.
#[tokio::test]
async fn results_are_those_of_javascript() {
    let cases: Vec<(String, Option<String>)> =
        serde_json::from_str(include_str!("javascript.json")).unwrap();
    let site = evaluator().await;
    for (text, expected) in cases {
        let result = evaluate(&site, expression(&format!("'' + ({text})"))).await;
        assert_eq!(result.clone().ok(), expected.map(Value::from), "{text}: {result:?}");
    }
}

#[tokio::test]
async fn an_expression_can_be_any_part_of_a_config_and_of_any_type() {
    let site = evaluator().await;
    let config = json!({
        "port": expression("Number(process.env.PORT ?? 1)"),
        "list": [expression("homePath('a')"), expression("JSON.parse('{\"b\": [true]}')")],
        "absent": expression("process.env.UNSET"),
        "cwd": expression("process.cwd()"),
        "plain": "${{ env.PORT }}",
    });
    let cwd = std::env::current_dir().unwrap();
    let expected = json!({ "port": 8080, "list": ["/home/a", { "b": [true] }], "cwd": cwd, "plain": "${{ env.PORT }}" });
    assert_eq!(evaluate(&site, config).await, Ok(expected));
}

#[tokio::test]
async fn anything_outside_the_subset_is_an_error_even_where_it_would_not_run() {
    let site = evaluator().await;
    let outside = "new URL('a') | process.getBuiltinModule('fs') | true || 'a'.repeat(2) | 'a'.trim | 1 << 1 | 2 ** 3 | String`a` | x = 1 | () => 1 | [...'a'] | require('fs') | true || nobody | 1 ?? 2 || 3 | process.exit() | homePath(1) | 1 2 | 'open | ";
    for text in outside.split(" | ") {
        assert_has(evaluate(&site, expression(text)).await.expect_err(text), "c.json:1");
    }
}

#[tokio::test]
async fn a_failing_expression_fails_its_entry_alone() {
    let site = load("- name: foo\n- name: gives-bar\n  config: !!js JSON.parse('{')", "+foo").await;
    assert_has(site.report(), "cordis.yml:3");
}

#[tokio::test]
async fn disabled_can_be_an_expression() {
    let text = "- { name: foo, disabled: !!js false }\n- { name: gives-bar, disabled: !!js process.env.PORT }";
    load(text, "+foo").await;
}

#[tokio::test]
async fn an_unchanged_expression_is_not_evaluated_again() {
    let calls = std::sync::atomic::AtomicU32::new(0);
    let next = move |_: &[Value]| {
        Ok(calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed).to_string().into())
    };
    let user = "- { name: uses-bar, config: !!js next() }\n";
    let folder = Folder::with(&[(MAIN, &format!("{user}- name: gives-bar"))]);
    let site = folder.start(|it| it.options(MAIN).function("next", next)).await.unwrap();
    assert_eq!(site.changes().await, "+0(bar) +bar");
    let swapped = format!("{user}- {{ name: gives-bar, config: new }}");
    assert_eq!(site.save(&swapped).await, "-0(bar) -bar +0(new) +new");
}

#[tokio::test]
async fn a_field_of_a_service_is_read_from_the_provider_of_the_moment() {
    let reader = "- { id: r, name: foo, inject: [bar], config: !!js \"'saw-' + ctx.bar.label\" }\n";
    let with = |label| format!("{reader}- {{ name: gives-bar, config: {label} }}");
    let site = load(reader, "").await;
    assert_eq!(site.save(&with("a")).await, "+a +saw-a");
    assert_eq!(site.save(&with("b")).await, "-a -saw-a +b +saw-b");

    assert_eq!(site.save(&with("b").replace(".label", ".other")).await, "-saw-b");
    assert_has(site.fiber("r").explain(), "exposes no field `other`");
    assert_has(problems(MAIN, reader.replace("inject: [bar],", "")).await, "add `inject: [bar]`");
}

#[test]
fn any_soup_of_tokens_gives_a_value_or_an_error_at_its_line() {
    let tokens = r#"( ) ? : ?? || && === ! + - . , [ ] ' " \ \u{ 1 0x 1e é 😀 process env JSON parse Number ctx undefined 'a' ` ${ { } ?. < * parseInt trim"#;
    let soup = prop::collection::vec(select(Vec::from_iter(tokens.split(' '))), 0..9);
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let site = runtime.block_on(evaluator());
    check(1000, soup, |soup| {
        if let Err(message) = runtime.block_on(evaluate(&site, expression(&soup.concat()))) {
            assert_has(message, "c.json:1");
        }
    });
}
