use cordis::loader::Position;

use crate::site::*;

fn nested(flag: &str) -> String {
    format!(
        "- id: outer
  name: cordis:group
  {flag}
  config:
    - {{ id: a, name: foo, config: a }}
    - id: inner
      name: cordis:group
      {flag}
      config:
        - {{ id: b, name: foo, config: b }}
"
    )
}

#[tokio::test]
async fn every_spelling_of_a_group_is_one() {
    let names = "@cordisjs/plugin-group cordis:group @deepseek-ai/cordis-plugin-group cordis/group @cordisjs/group";
    for name in names.split(' ') {
        load(&format!("- {{ name: '{name}', config: [{{ name: foo }}] }}"), "+foo").await;
    }
}

#[tokio::test]
async fn an_entry_runs_while_no_group_around_it_is_disabled() {
    let text = nested("group: true");
    let site = load(&text, "+a +b").await;
    let (off, on) = (json!(true), json!(null));
    for (id, disabled, changes) in
        [("inner", &off, "-b"), ("outer", &off, "-a"), ("inner", &on, ""), ("outer", &on, "+a +b")]
    {
        assert_eq!(site.update(id, json!({ "disabled": disabled })).await, changes);
        assert_eq!(site.ids(), "outer a inner b");
    }
    assert_eq!(site.text(), text);
}

#[tokio::test]
async fn a_disabled_group_without_the_flag_hides_its_children() {
    let site = load(&nested(""), "+a +b").await;
    assert_eq!(site.update("outer", json!({ "disabled": true })).await, "-a -b");
    assert_eq!(site.ids(), "outer");
    assert_eq!(site.update("outer", json!({ "disabled": false })).await, "+a +b");
}

#[tokio::test]
async fn children_are_matched_by_id_and_go_with_their_group() {
    let site = load(&nested(""), "+a +b").await;
    let edited = nested("").replace("id: b, name: foo, config: b", "id: c, name: foo, config: c");
    assert_eq!(site.save(&edited).await, "-b +c");
    site.loader.remove("outer").await.unwrap();
    assert_eq!((site.changes().await, site.ids()), ("-a -c".to_owned(), String::new()));
    site.loader.reload().await.unwrap();
}

#[tokio::test]
async fn the_children_of_a_group_that_injects_follow_the_service() {
    let group = "- { name: cordis:group, inject: [bar], config: [{ name: foo }] }\n";
    let both = format!("{group}- name: gives-bar");
    let site = load(&both, "+bar +foo").await;
    assert_eq!(site.save(group).await, "-bar -foo");
    assert_eq!(site.save(&both).await, "+bar +foo");
}

#[tokio::test]
async fn a_move_matters_only_when_it_turns_an_entry_on_or_off() {
    let text = "- { id: foo, name: foo } # goes with it
- id: alpha
  name: cordis:group
  group: true
  config:
    - id: beta
      name: cordis:group
      group: true
      disabled: true
      config:
        - id: gamma
          name: cordis:group
          group: true
";
    let site = load(text, "+foo").await;
    for (parent, changes) in
        [(Some("alpha"), ""), (Some("beta"), "-foo"), (Some("gamma"), ""), (None, "+foo")]
    {
        assert_eq!(site.move_into("foo", parent).await, changes);
        assert_eq!(site.loader.entry("foo").unwrap().parent.as_deref(), parent);
        assert_eq!(site.loader.entries().len(), 4);
        assert_has(site.text(), "- { id: foo, name: foo } # goes with it\n");
    }
}

#[tokio::test]
async fn a_move_ends_at_the_index_asked_for() {
    let text =
        String::from_iter(["a", "b", "c"].map(|id| format!("- {{ id: {id}, name: value }}\n")));
    let site = load(&text, "").await;
    for (id, index, order) in
        [("a", 1, "b a c"), ("c", 0, "c b a"), ("c", 9, "b a c"), ("a", 1, "b a c")]
    {
        site.loader.move_to(id, Position::default().at(index)).await.unwrap();
        assert_eq!(site.ids(), order);
    }
}

#[tokio::test]
async fn a_move_made_in_the_file_reloads_nothing_and_the_old_group_can_go() {
    let group =
        |id, children| format!("- {{ id: {id}, name: cordis:group, config: [{children}] }}\n");
    let x = "{ id: x, name: foo }";
    let (in_g, in_h) = (group("g", x) + &group("h", ""), group("g", "") + &group("h", x));
    let site = load(&in_g, "+foo").await;
    for text in [&in_h, &in_g, &in_h, &group("h", x)] {
        assert_eq!(site.save(text).await, "");
    }
}

#[tokio::test]
async fn a_group_cannot_move_into_itself() {
    let site = load(&nested(""), "+a +b").await;
    for target in ["outer", "inner"] {
        let refused = site.loader.move_to("outer", Position::inside(target)).await;
        assert_has(refused.unwrap_err(), "into itself");
    }
    assert_eq!(site.text(), nested(""));
}
