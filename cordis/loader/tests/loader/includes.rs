use crate::site::*;

const INNER: &str = "# inner
- { id: x, name: foo, config: x }
- { id: g, name: cordis:group, group: true, config: [{ id: y, name: foo, config: y }] }
";

fn include(options: &str) -> String {
    format!(
        "- {{ id: inc, name: cordis:include, config: {{ path: ./sub/inner.yml, {options} }} }}\n"
    )
}

async fn with(options: &str, loads: &str) -> Site {
    load_all(&[(MAIN, &include(options)), ("sub/inner.yml", INNER)], loads).await
}

#[tokio::test]
async fn every_spelling_of_an_include_is_one() {
    let names = "@cordisjs/plugin-include cordis:include @deepseek-ai/cordis-plugin-include @cordisjs/include";
    for name in names.split(' ') {
        let main = format!("- {{ name: '{name}', config: {{ path: a.json }} }}");
        load_all(&[(MAIN, &main), ("a.json", r#"[{ "name": "foo" }]"#)], "+foo").await;
    }
}

#[tokio::test]
async fn an_include_is_a_subtree_with_paths_from_its_own_folder() {
    let site = with("", "+x +y").await;
    assert_eq!(site.ids(), "inc inc:x inc:g inc:y");
    site.folder.write("sub/deep.toml", "[[entries]]\nid = 'z'\nname = 'foo'\n");
    let deeper =
        format!("{INNER}- {{ id: d, name: cordis:include, config: {{ path: deep.toml }} }}");
    assert_eq!(site.save_as("sub/inner.yml", &deeper).await, "+foo");
    assert_has(site.ids(), "inc:d:z");
    assert_eq!(site.save("[]").await, "-foo -x -y");
    assert_eq!(site.folder.read("sub/inner.yml"), deeper);
}

#[tokio::test]
async fn a_path_can_change_and_can_be_a_file_url() {
    let site = with("", "+x +y").await;
    site.folder.write("other one.yml", "- name: foo");
    let url = format!("file://{}", site.folder.path("other%20one.yml").display());
    assert_eq!(site.update("inc", json!({ "config": { "path": url } })).await, "-x -y +foo");
}

#[tokio::test]
async fn an_entry_of_an_include_is_edited_in_its_own_file() {
    let site = with("", "+x +y").await;
    site.loader.remove("inc:x").await.unwrap();
    assert_eq!(site.changes().await, "-x");
    assert_eq!(
        site.folder.read("sub/inner.yml"),
        INNER.replace("- { id: x, name: foo, config: x }\n", "")
    );
    assert_eq!(site.text(), include(""));

    assert_eq!(site.move_into("inc:y", None).await, "-y +y");
    assert_eq!(site.ids(), "inc inc:g y");
}

#[tokio::test]
async fn patches_replace_fields_whole_and_the_last_wins() {
    with("patches: [{ id: y, disabled: true }]", "+x").await;
    with("patches: [{ id: x, config: one }, { id: x, name: foo, config: two }]", "+two +y").await;
}

#[tokio::test]
async fn patches_insert_at_the_top_or_in_a_group_and_can_target_what_was_inserted() {
    let patches = "patches: [{ insert: [{ id: t, name: foo }] }, { id: g, insert: [{ id: n, name: foo, config: n }] }, { id: t, config: t }]";
    assert_eq!(with(patches, "+n +t +x +y").await.ids(), "inc inc:x inc:g inc:y inc:n inc:t");
}

#[tokio::test]
async fn a_patch_that_does_not_fit_is_skipped_with_a_warning() {
    for patch in [
        "{ id: x, name: other, disabled: true }",
        "{ id: nobody, disabled: true }",
        "{ disabled: true }",
        "{ id: x, insert: [{ name: foo }] }",
    ] {
        let site = with(&format!("patches: [{patch}, {{ id: y, disabled: true }}]"), "+x").await;
        assert!(site.report().starts_with("warning"), "{patch}: {}", site.report());
    }
}

#[tokio::test]
async fn patches_outlast_a_refresh_and_follow_their_own_edits() {
    let site = with("patches: [{ id: x, disabled: true }]", "+y").await;
    assert_eq!(site.save_as("sub/inner.yml", &format!("{INNER}- name: foo")).await, "+foo");
    assert_eq!(site.save(&include("patches: [{ id: y, disabled: true }]")).await, "-y +x");
}

#[tokio::test]
async fn patch_files_are_layers_and_a_field_is_saved_where_it_is_set() {
    let (first, second) = ("- { id: x, config: first }\n", "- { id: x, config: second }\n");
    let folder = Folder::with(&[(MAIN, INNER), ("1.yml", first), ("2.yml", second)]);
    let options = |it: &Folder| it.options(MAIN).patch(it.path("1.yml")).patch(it.path("2.yml"));
    let site = folder.start(options).await.unwrap();
    assert_eq!(site.changes().await, "+second +y");
    assert_eq!(site.update("x", json!({ "config": "third" })).await, "-second +third");
    assert_eq!(
        [MAIN, "1.yml", "2.yml"].map(|it| site.folder.read(it)),
        [INNER, first, &second.replace("second", "third")]
    );
}

#[tokio::test]
async fn a_missing_file_is_created_from_initial_and_a_broken_one_is_left_alone() {
    let main = include("initial: [{ name: foo }]");
    assert_eq!(load(&main, "+foo").await.folder.read("sub/inner.yml"), "- name: foo\n");

    let site = load_all(&[(MAIN, &main), ("sub/inner.yml", "- name: foo\n- [")], "").await;
    assert_has(site.report(), "inner.yml:2");
    assert_eq!(site.folder.read("sub/inner.yml"), "- name: foo\n- [");
}

#[tokio::test]
async fn a_broken_empty_or_missing_file_leaves_the_last_good_tree_running() {
    for name in [MAIN, "sub/inner.yml"] {
        let site = with("", "+x +y").await;
        let good = site.folder.read(name);
        for broken in ["", "# nothing\n", "a: map", &good[..good.len() - 9]] {
            assert_eq!(site.save_as(name, broken).await, "");
            assert_has(site.report(), "error");
        }
        std::fs::remove_file(site.folder.path(name)).unwrap();
        assert_has(site.loader.reload().await.unwrap_err(), "cannot read");
        assert_eq!(site.save_as(name, &format!("{good}- name: foo")).await, "+foo");
    }
}

#[tokio::test]
async fn an_include_loop_gives_the_chain() {
    let back = "- { name: cordis:include, config: { path: ../cordis.yml } }\n- name: foo";
    let site = load_all(&[(MAIN, &include("")), ("sub/inner.yml", back)], "+foo").await;
    assert_has(site.report(), "cordis.yml -> inner.yml -> cordis.yml");
}

#[tokio::test]
async fn a_field_that_a_patch_sets_stays_in_the_patch() {
    let patches = "patches: [{ id: x, disabled: true }]";
    let site = with(patches, "+y").await;
    assert_eq!(site.update("inc:x", json!({ "disabled": null })).await, "+x");
    assert_eq!(site.update("inc:x", json!({ "disabled": true })).await, "-x");
    assert_eq!(
        (site.text(), site.folder.read("sub/inner.yml")),
        (include(patches), INNER.to_owned())
    );
}

#[tokio::test]
async fn a_patch_reaches_neither_a_nested_include_nor_a_group_without_the_flag() {
    let inner = "- { name: cordis:group, config: [{ id: a, name: foo, config: a }] }
- { name: cordis:include, config: { path: deep.yml } }";
    let main = include("patches: [{ id: a, disabled: true }, { id: b, disabled: true }]");
    let files = [
        (MAIN, &*main),
        ("sub/inner.yml", inner),
        ("sub/deep.yml", "- { id: b, name: foo, config: b }"),
    ];
    assert_eq!(load_all(&files, "+a +b").await.loader.report().diagnostics.len(), 2);
}

#[tokio::test]
async fn an_expression_in_a_patch_is_evaluated_for_its_entry_and_fails_only_that() {
    with(
        "patches: [{ id: x, config: !!js process.env.PORT }, { id: y, config: !!js nobody() }]",
        "+8080",
    )
    .await;
}

#[tokio::test]
async fn a_long_initial_list_is_written_whole_in_each_format() {
    for file in ["inner.yml", "inner.json", "inner.toml"] {
        let item = |id| format!("      - {{ id: e{id}, name: foo, disabled: true }}\n");
        let items = String::from_iter((0..2000).map(item));
        let main =
            format!("- name: cordis:include\n  config:\n    path: {file}\n    initial:\n{items}");
        let site = load(&main, "").await;
        assert_eq!(site.loader.entries().len(), 2001);
        let written = site.folder.read(file);
        assert!(written.contains("e1999"));
    }
}
