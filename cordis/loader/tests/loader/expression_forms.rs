//! Templates, arrays, objects, members and built-in functions in `!!js`.

use cordis::loader::{Options, Value};

use crate::site::*;

async fn evaluate_with(code: &str, host: fn(Options) -> Options) -> Result<Value, String> {
    let file = json!([{ "name": "value", "config": { "__jsExpr": code } }]).to_string();
    let folder = Folder::with(&[("c.json", &file)]);
    let site = folder.start(|it| host(it.options("c.json"))).await.unwrap();
    site.changes().await;
    if site.report().is_empty() { Ok(site.value()) } else { Err(site.report()) }
}

async fn evaluate(code: &str) -> Result<Value, String> {
    evaluate_with(code, |options| options).await
}

#[tokio::test]
async fn the_forms_of_real_files_work_in_yaml() {
    let text = r#"
- name: value
  config:
    header: !!js '`Bearer ${process.env.TOKEN}`'
    quiet: !!js '!process.env.UNSET'
    name: !!js process.env.UNSET?.trim() || 'nobody'
    hosts: !!js process.env.UNSET?.split(',') ?? ['a', 'b']
    port: !!js parseInt(process.env['PORT'], 10) + 1
    ratio: !!js parseFloat('0.5x')
    limits: !!js '{ ms: 60 * 1000, unset: process.env.UNSET, list: [undefined, -1] }'
"#;
    let expected = json!({
        "header": "Bearer hunter2", "quiet": true, "name": "nobody", "hosts": ["a", "b"],
        "port": 8081, "ratio": 0.5, "limits": { "ms": 60000, "list": [null, -1] },
    });
    assert_eq!(load(text, "").await.value(), expected);
}

#[tokio::test]
async fn a_function_of_the_host_hides_the_built_in_one() {
    let host = |options: Options| {
        let names = ["parseInt", "parseFloat", "String", "Boolean"];
        names.into_iter().fold(options, |options, name| options.function(name, |_| Ok(json!(0))))
    };
    let code = "[parseInt('1'), parseFloat('1'), String(1), Boolean(1)]";
    assert_eq!(evaluate_with(code, host).await, Ok(json!([0, 0, 0, 0])));
    assert_eq!(evaluate(code).await, Ok(json!([1, 1, "1", true])));
}

#[tokio::test]
async fn a_service_that_may_be_missing_is_read_with_a_question_mark() {
    let reader = |code| format!("- {{ id: r, name: bar-to-qux, config: !!js \"{code}\" }}\n");
    let optional = reader("`saw-${ctx.bar?.label.trim() ?? 'none'}`");
    let site = load(&optional, "+saw-none()").await;
    assert_has(site.save(&format!("{optional}- name: gives-bar")).await, "+saw-bar(bar)");

    for (code, part) in [("ctx.bar.label", "ctx.bar?.label"), ("(ctx.bar?.label).trim()", "`?.`")] {
        assert_has(load(&reader(code), "").await.fiber("r").explain(), part);
    }
}

#[tokio::test]
async fn every_part_is_checked_even_where_it_would_not_run() {
    for part in ["`${@}`", "[@]", "{ a: @ }", "!@", "1 < @", "[][@]", "''.split(@)", "String(@)"] {
        let code = format!("true || {}", part.replace('@', "nobody()"));
        assert_has(evaluate(&code).await.expect_err(&code), "this host has no function");
    }
}

#[tokio::test]
async fn no_form_lets_a_secret_into_an_error() {
    let host = |options: Options| options.function("echo", |it| Err(json!(it).to_string().into()));
    for form in [
        "echo(`${@}`)",
        "echo([@])",
        "echo({ a: @ })",
        "echo(String(@).toUpperCase())",
        "echo(@?.split('2')[0])",
        "[][@]",
        "null[@]",
        "[@].trim()",
    ] {
        let code = form.replace('@', "process.env.TOKEN");
        let message = evaluate_with(&code, host).await.expect_err(form);
        assert!(!message.to_lowercase().contains("hunter"), "{message}");
    }
}

#[tokio::test]
async fn nesting_has_one_limit_in_every_form() {
    for (open, close) in [("[", "]"), ("`${", "}`"), ("{a:", "}"), ("!", ""), ("", "[0]")] {
        let nested = |depth| format!("{}'a'{}", open.repeat(depth), close.repeat(depth));
        assert_eq!(evaluate(&nested(99)).await.err(), None);
        assert_has(evaluate(&nested(1000)).await.unwrap_err(), "more than 100 levels deep");
    }
}
