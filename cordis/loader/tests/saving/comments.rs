//! Where comments end up.

use crate::site::*;

async fn moved(name: &str, text: &str, id: &str, position: Position) -> String {
    let folder = Folder::with(&[(name, text)]);
    folder.load(name).await.loader.move_to(id, position).await.unwrap();
    folder.read(name)
}

#[tokio::test]
async fn an_entry_moves_with_its_comments_in_json() {
    let a = "  // about a\n  {\n    \"id\": \"a\", /* inside */\n    \"name\": \"value\"\n  }";
    let b = r#"  { "id": "b", "name": "value" }"#;
    let text = format!("[\n{a}, // after a\n{b} // after b\n]\n");
    let wanted = format!("[\n{b}, // after b\n{a} // after a\n]\n");
    assert_eq!(moved("c.json", &text, "a", Position::default()).await, wanted);
    assert_eq!(moved("c.json", &wanted, "a", Position::default().at(0)).await, text);
}

#[tokio::test]
async fn an_entry_moves_with_its_comments_in_toml() {
    let a = "[[entries]]\nid = 'a'\nname = 'value' # after a\n";
    let b = "# about b\n[[entries]] # b\nid = 'b'\nname = 'value'\n[entries.config]\nk = 1 # k\n";
    let c = "[[entries]]\nid = 'c'\nname = 'value'\n";
    let text = moved("c.toml", &format!("{a}\n{b}\n{c}"), "b", Position::default()).await;
    assert_eq!(text, format!("{a}\n{c}\n{b}"));

    let a = "  { id = 'a', name = 'value' }, # after a\n";
    let b = "  { id = 'b', name = 'value' }, # after b\n";
    let text = moved("c.toml", &format!("entries = [\n{a}{b}]\n"), "a", Position::default()).await;
    assert_eq!(text, format!("entries = [\n{b}{a}]\n"));
}

#[tokio::test]
async fn an_alias_moves_as_it_is_unless_it_would_come_before_its_anchor() {
    let a = "- { id: a, name: value, config: &shared [1] }\n";
    let b = "# about b\n- id: b # inside\n  name: value\n  config: *shared # after\n";
    let c = "- { id: c, name: value }\n";
    let text = format!("{a}{b}{c}");
    assert_eq!(moved("c.yml", &text, "b", Position::default()).await, format!("{a}{c}{b}"));
    let first = moved("c.yml", &text, "b", Position::default().at(0)).await;
    assert_eq!(first, format!("{}{a}{c}", b.replace("*shared", "[1]")));
}

#[tokio::test]
async fn a_removal_keeps_the_comments_above_the_entry() {
    for (name, before, entry, after) in [
        (
            "c.yml",
            "- name: value\n\n# Storage\n# - name: old\n",
            "- id: v # own\n  name: value # own\n",
            "- name: value\n",
        ),
        (
            "c.json",
            "[\n  // Storage\n  // { \"name\": \"old\" },\n",
            "  { \"id\": \"v\", /* own */ \"name\": \"value\" }, // own\n",
            "  { \"name\": \"value\" }\n]",
        ),
        (
            "c.toml",
            "# Storage\n# [[entries]]\n# name = 'old'\n",
            "[[entries]] # own\nid = 'v'\nname = 'value' # own\n",
            "\n[[entries]]\nname = 'value'\n",
        ),
        (
            "c.toml",
            "[[entries]]\nname = 'value'\n\n# Storage\n\n# [[entries]]\n",
            "[[entries]]\nid = 'v'\nname = 'value'\n",
            "",
        ),
    ] {
        let folder = Folder::with(&[(name, &[before, entry, after].concat())]);
        folder.load(name).await.loader.remove("v").await.unwrap();
        assert_eq!(folder.read(name), [before, after].concat());
    }
}

#[tokio::test]
async fn the_comments_in_a_value_that_is_replaced_stay() {
    let text = "- id: v\n  config:\n    # why\n    a: 1 # one\n  name: value\n";
    let folder = Folder::with(&[("c.yml", text)]);
    folder.load("c.yml").await.loader.update("v", json!({ "config": 2 })).await.unwrap();
    assert_eq!(folder.read("c.yml"), "- id: v\n  # why\n  config: 2 # one\n  name: value\n");
}

#[tokio::test]
async fn an_entry_takes_its_comments_and_its_numbers_into_another_format() {
    let include = "- { id: inc, name: cordis:include, config: { path: inner.json } }\n";
    let entry = "# about\n- { id: v, name: value, config: 1.10 } # after\n";
    let other = r#"  { "name": "value" }"#;
    let folder = Folder::with(&[
        ("c.yml", &[include, entry].concat()),
        ("inner.json", &format!("[\n{other}\n]")),
    ]);
    folder.load("c.yml").await.loader.move_to("v", Position::inside("inc")).await.unwrap();
    let moved = r#"  { "id": "v", "name": "value", "config": 1.10 } // after"#;
    assert_eq!(folder.read("inner.json"), format!("[\n{other},\n  // about\n{moved}\n]"));
    assert_eq!(folder.read("c.yml"), include);
}
