//! Policies that cannot be read.

use crate::site::*;

#[tokio::test(start_paused = true)]
async fn a_value_that_cannot_be_read_is_a_warning_at_its_line_even_in_strict_mode() {
    for (field, parts) in [
        ("restart: always", ["`restart` is ignored", "`on-failure`, `never` or a map"]),
        ("restart: true", ["`restart` is ignored", "`on-failure`, `never` or a map"]),
        ("restart: on_failure", ["`restart` is ignored", "did you mean `on-failure`?"]),
        ("restart: { delay: 200 }", ["`restart.delay` is ignored: a number needs a unit", "200ms"]),
        ("restart: { delay: never }", ["`restart.delay` is ignored", "a duration such as"]),
        ("restart: { attempts: -1 }", ["`restart.attempts` is ignored", "a whole number"]),
        ("restart: { attempts: 1.5 }", ["`restart.attempts` is ignored", "a whole number"]),
        ("restart: { attempts: 1e99 }", ["`restart.attempts` is ignored", "a whole number"]),
        ("restart: { jitter: 0.5 }", ["`restart.jitter` is ignored", "`true` or `false`"]),
        ("restart: { maxDelay: 1s }", ["no key `maxDelay`", "did you mean `max_delay`?"]),
        ("restart: { retries: 3 }", ["no key `retries`", "`attempts`"]),
        ("timeout: 5000", ["`timeout` is ignored", "{ load: 30s, unload: 10s }"]),
        ("timeout: 30s", ["`timeout` is ignored", "{ load: 30s, unload: 10s }"]),
        ("timeout: { load: '30' }", ["a number needs a unit", "`never` or a duration"]),
        ("timeout: { load: -1s }", ["`timeout.load` is ignored", "`never` or a duration"]),
        ("timeout: { load: 5M }", ["`timeout.load` is ignored", "minutes are `m`"]),
        ("timeout: { load: 18446744073709551615s 1000ms }", ["is ignored", "a duration"]),
        ("timeout: { unlaod: 1s }", ["no key `unlaod`", "did you mean `unload`?"]),
        ("required: [db]", ["`required` is ignored", "`true` or `false`, found a list"]),
        ("required: maybe", ["`required` is ignored", "`true` or `false`, found text"]),
        ("required: !!js nobody()", ["`required` is ignored", "no function `nobody`"]),
        ("required: !!js ctx.server.port", ["`required` is ignored", "`ctx` can only be read"]),
        ("required: !!js 1 +", ["`required` is ignored", "warning"]),
        ("restrat: never", ["no field `restrat`", "did you mean `restart`?"]),
        ("timeouts: {}", ["no field `timeouts`", "did you mean `timeout`?"]),
        ("require: true", ["no field `require`", "did you mean `required`?"]),
    ] {
        let text = format!("- id: a\n  name: job\n  config: fine\n  {field}\n");
        let site = start_strictly(&text).await.expect(field);
        assert_eq!(site.state("a"), State::Active);
        let report = site.loader.report();
        let [warning] = &report.diagnostics[..] else { panic!("{field}: {report}") };
        assert!(!warning.is_error());
        assert_eq!(warning.location().unwrap().1, 4);
        for part in parts {
            assert_has(warning, part);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_value_that_cannot_be_read_counts_as_left_out_and_the_rest_applies() {
    let site = start(
        "
- name: cordis:group
  timeout: { load: 10s }
  config:
    - name: job
      config: hangs
      timeout: { load: 3 }
      restart: { delay: 2s, attempts: !!js nobody(), jitter: false }",
    )
    .await;
    pass(30).await;
    assert_eq!(site.loads("hangs"), [0, 12, 26]);
}

#[tokio::test(start_paused = true)]
async fn a_warning_does_not_quote_what_an_expression_gave() {
    let site = start(
        r#"
- name: job
  config: fine
  restart: !!js process.env.TOKEN
  timeout: !!js JSON.parse('{"' + process.env.TOKEN + '":1,"load":"1' + process.env.TOKEN + '"}')"#,
    )
    .await;
    assert_eq!(site.loader.report().diagnostics.len(), 3);
    assert!(!site.report().contains("hunter"), "{}", site.report());
}

#[tokio::test(start_paused = true)]
async fn the_longest_durations_are_as_good_as_never() {
    let longest = "18446744073709551615s";
    let site = start(&format!(
        "- {{ name: job, config: down, restart: {{ delay: {longest}, reset_after: {longest} }} }}\n\
         - {{ id: b, name: job, config: hangs, timeout: {{ load: {longest} }} }}"
    ))
    .await;
    pass(1_000_000).await;
    assert_eq!(site.report(), "");
    assert_eq!(site.loads("down"), [0]);
    assert_eq!(site.state("b"), State::Loading);
}
