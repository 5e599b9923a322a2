use crate::site::*;

const PAIR: &str = "- { id: p, name: gives-bar }\n- { id: u, name: uses-bar }\n";

fn group(id: &str, isolate: &str, children: &str) -> String {
    format!(
        "- {{ id: {id}, name: cordis:group, isolate: {{ {isolate} }}, config: [{children}] }}\n"
    )
}

fn on(label: &str, name: &str) -> String {
    format!("- {{ id: {label}, name: {name}, config: {label}, isolate: {{ bar: {label} }} }}\n")
}

#[tokio::test]
async fn isolating_either_side_parts_them_and_never_reloads_the_provider() {
    for id in ["p", "u"] {
        let site = load(PAIR, "+bar +user(bar)").await;
        for (isolate, changes) in [
            (json!({ "bar": true }), "-user(bar)"),
            (json!({ "bar": true, "qux": true }), ""),
            (json!({ "qux": true }), "+user(bar)"),
            (json!(null), ""),
        ] {
            assert_eq!(site.update(id, json!({ "isolate": isolate })).await, changes);
        }
    }
}

#[tokio::test]
async fn a_dependent_sees_the_provider_of_its_nearest_realm() {
    let beta = group("beta", "bar: beta", "{ name: gives-bar, config: b }");
    let file = |users| {
        group("alpha", "bar: true", &format!("{{ name: gives-bar, config: a }}{users}")) + &beta
    };
    let site = load(&file(""), "+a +b").await;
    assert_eq!(site.update("alpha", json!({ "isolate": { "bar": true } })).await, "");
    let users = ", { name: uses-bar, config: x }, { name: uses-bar, config: y, isolate: { bar: beta } }, { name: uses-bar, isolate: { bar: true } }";
    assert_eq!(site.save(&file(users)).await, "+x(a) +y(b)");
}

#[tokio::test]
async fn an_outer_realm_does_not_disturb_an_inner_one() {
    let inner = group("inner", "bar: custom", "{ name: gives-bar }, { name: uses-bar }");
    let text = group("outer", "", &inner.trim()[2..]) + &on("custom", "uses-bar");
    let site = load(&text, "+bar +custom(bar) +user(bar)").await;
    assert_eq!(site.update("outer", json!({ "isolate": { "bar": "custom" } })).await, "");
    assert_eq!(site.update("outer", json!({ "isolate": null })).await, "");
}

#[tokio::test]
async fn switching_a_groups_label_moves_its_dependents_and_its_providers() {
    let to_b = json!({ "isolate": { "bar": "b" } });
    let text =
        on("a", "gives-bar") + &on("b", "gives-bar") + &group("g", "bar: a", "{ name: uses-bar }");
    let site = load(&text, "+a +b +user(a)").await;
    assert_eq!(site.update("g", to_b.clone()).await, "-user(a) +user(b)");

    let text =
        on("a", "uses-bar") + &on("b", "uses-bar") + &group("g", "bar: a", "{ name: gives-bar }");
    let site = load(&text, "+a(bar) +bar").await;
    assert_eq!(site.update("g", to_b).await, "-a(bar) +b(bar)");
}

#[tokio::test]
async fn a_provider_and_its_dependent_move_together_without_reloading() {
    let pair = "{ name: gives-bar }, { name: uses-bar }";
    for (children, loads) in [(pair, "+bar +user(bar)"), ("{ name: family }", "+child(own) +own")] {
        let site = load(&group("g", "", children), loads).await;
        for realm in [json!(true), json!("label")] {
            assert_eq!(site.update("g", json!({ "isolate": { "bar": realm } })).await, "");
            assert!(site.root.get::<crate::components::Bar>().is_none());
        }
    }
}

#[tokio::test]
async fn moving_through_an_isolating_group_reloads_only_the_dependent() {
    let site = load(&(PAIR.to_owned() + &group("g", "bar: true", "")), "+bar +user(bar)").await;
    for (id, parent, changes) in [
        ("u", Some("g"), "-user(bar)"),
        ("p", Some("g"), "+user(bar)"),
        ("u", None, "-user(bar)"),
        ("p", None, "+user(bar)"),
    ] {
        assert_eq!(site.move_into(id, parent).await, changes);
    }
}

#[tokio::test]
async fn a_private_realm_goes_with_its_entry() {
    let text =
        group("g", "bar: true", "{ name: gives-bar }, { name: uses-bar }") + &group("h", "", "");
    let site = load(&text, "+bar +user(bar)").await;
    assert_eq!(site.move_into("g", Some("h")).await, "");
}

#[tokio::test]
async fn two_providers_can_trade_realms_in_one_edit() {
    let file = |x, y| {
        let giver = |id, realm| {
            format!(
                "- {{ id: {id}, name: gives-bar, config: {id}, isolate: {{ bar: {realm} }} }}\n"
            )
        };
        giver("x", x) + &giver("y", y) + &on("a", "uses-bar")
    };
    let site = load(&file("a", "b"), "+a(x) +x +y").await;
    assert_eq!(site.save(&file("b", "a")).await, "-a(x) +a(y)");
}

#[tokio::test]
async fn a_provider_that_moves_in_on_another_is_reported_and_the_resident_stays() {
    let text = on("a", "gives-bar") + &on("b", "gives-bar");
    let site = load(&text, "+a +b").await;
    let refused = site.loader.update("a", json!({ "isolate": { "bar": "b" } })).await;
    assert_has(refused.unwrap_err(), "already provides");
    assert_eq!(site.save(&text.replace("bar: a", "bar: b")).await, "-a");
    assert_has(site.report(), "this one stays");
    assert_eq!(site.save(&text).await, "+a");
}

#[tokio::test]
async fn a_move_can_close_a_cycle_and_open_it_again() {
    let text = "- { id: p, name: gives-bar, inject: [qux] }
- { id: q, name: bar-to-qux, isolate: { bar: true } }";
    let site = load(text, "+bar +qux()").await;
    assert_eq!(site.save(&text.replace("bar: true", "")).await, "-bar -qux()");
    assert_has(site.fiber("p").explain(), "cycle");
    assert_eq!(site.save(text).await, "+bar +qux()");
}

#[tokio::test]
async fn interception_changes_at_the_next_call_and_reloads_nothing() {
    let text = "- name: disk\n- { id: r, name: reader }
- { id: g, name: cordis:group, intercept: { files: { root: /group } } }\n";
    let site = load(text, "+reader").await;
    let files = site.journal.files.lock().unwrap().clone().unwrap();
    assert_eq!(files.root(), None);
    assert_eq!(site.move_into("r", Some("g")).await, "");
    assert_eq!(files.root().unwrap(), "/group");
    assert_eq!(site.update("r", json!({ "intercept": { "files": { "root": "/own" } } })).await, "");
    assert_eq!(files.root().unwrap(), "/own");
}
