use crate::site::*;

const GOOD: &str = "- { id: a, name: foo, config: a }\n- { id: f, name: fails, config: false }\n";

async fn strictly(text: &str) -> Result<Site, cordis::loader::Report> {
    Folder::with(&[(MAIN, text)]).start(|it| it.options(MAIN).strict()).await
}

#[tokio::test]
async fn any_error_fails_the_start() {
    for (bad, reason) in [
        ("- name: nobody", "no component named"),
        ("- name: fails", "on purpose"),
        ("- name: gives-bar\n- name: gives-bar", "already provides"),
        ("- { name: gives-bar, inject: [qux] }\n- name: bar-to-qux", "cycle"),
    ] {
        assert_has(strictly(&format!("{GOOD}{bad}")).await.err().unwrap(), reason);
    }
}

#[tokio::test]
async fn a_change_with_an_error_is_not_applied_at_all() {
    let site = strictly(GOOD).await.unwrap();
    assert_eq!(site.changes().await, "+a");
    assert_eq!(site.save("- name: foo\n- name: nobody").await, "");
    assert_eq!(site.ids(), "a f");
}

#[tokio::test]
async fn a_change_whose_component_fails_is_taken_back() {
    let site = strictly(GOOD).await.unwrap();
    site.changes().await;
    assert_eq!(site.save("- name: foo\n- name: fails").await, "-a -foo +a +foo");
    assert_eq!(site.save(GOOD).await, "");

    assert_has(site.loader.update("f", json!({ "config": true })).await.unwrap_err(), "on purpose");
    assert_eq!((site.fiber("f").state(), site.text()), (State::Active, GOOD.to_owned()));
}
