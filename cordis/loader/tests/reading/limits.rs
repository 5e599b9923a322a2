//! Limits that count over all files, and the work that patches take.

use crate::site::*;

async fn refusal(files: &[(&str, &str)]) -> String {
    let folder = Folder::with(files);
    let report = Site::start(folder.options()).await.err().expect("it is past a limit");
    report.errors().next().unwrap().message().to_owned()
}

fn includes(count: usize, path: &str) -> String {
    format!("- {{ name: cordis:include, config: {{ path: {path} }} }}\n").repeat(count)
}

#[tokio::test]
async fn too_many_entries_are_refused_and_the_last_good_ones_run_on() {
    let folder = Folder::with(&[("cordis.json", r#"[{ "name": "show", "config": 1 }]"#)]);
    let site = Site::start(folder.options()).await.unwrap();
    folder.write("cordis.json", format!("[\n{}]", "{},\n".repeat(200_001)));
    assert_has(site.loader.reload().await.unwrap_err(), "more than 200000 entries");
    assert_eq!(site.loader.entries().len(), 1);
    assert_eq!(site.shown().await, 1);
}

#[tokio::test]
async fn too_many_values_in_a_file_are_refused() {
    let json = format!("[{}]", "1,".repeat(2_000_000));
    assert_has(refusal(&[("a.json", &json)]).await, "2000000 keys and values");
    let toml = format!("entries = [{}]", "1,".repeat(1_000_000));
    assert_has(refusal(&[("a.toml", &toml)]).await, "1000000 keys and values");
}

#[tokio::test]
async fn a_file_counts_each_time_that_it_is_included() {
    let values = format!("- {{ name: show, config: [{}] }}", "1,".repeat(10_000));
    let main = includes(200, "more.yml");
    assert_has(refusal(&[(MAIN, &main), ("more.yml", &values)]).await, "keys and values in all");

    let padded = "[]".to_owned() + &" ".repeat(1 << 20);
    let main = includes(64, "more.json");
    assert_has(refusal(&[(MAIN, &main), ("more.json", &padded)]).await, "64 MiB");
}

#[tokio::test]
async fn patches_cannot_nest_groups_without_end() {
    let mut text =
        "- name: cordis:include\n  config:\n    path: more.yml\n    patches:\n".to_owned();
    for id in 1..200 {
        let group = format!("{{ id: {}, name: cordis:group, group: true }}", id + 1);
        text += &format!("    - {{ id: {id}, insert: [{group}] }}\n");
    }
    let first = "- { id: 1, name: cordis:group, group: true }";
    assert_has(refusal(&[(MAIN, &text), ("more.yml", first)]).await, "more than 100 groups");
}

#[tokio::test]
async fn toml_names_its_own_limit_of_nesting() {
    let brackets = format!("entries = {}{}", "[".repeat(81), "]".repeat(81));
    let dots = format!("{}a = 1", "a.".repeat(81));
    for text in [brackets, dots] {
        assert_has(refusal(&[("a.toml", &text)]).await, "80 levels");
    }
}

#[tokio::test]
async fn a_patch_finds_the_latest_of_many_replaced_children() {
    let group = "- { id: g, name: cordis:group, group: true }";
    let patches =
        "- { id: g, config: [{ id: a, name: show }] }\n".repeat(50) + "- { id: a, config: 7 }";
    let folder = Folder::with(&[(MAIN, group), ("p.yml", &patches)]);
    let site = Site::start(folder.options().patch(folder.path("p.yml"))).await.unwrap();
    assert_eq!(site.shown().await, 7);
}
