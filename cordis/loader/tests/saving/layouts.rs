//! Random edits of files with comments everywhere, in each format and between formats.

use proptest::{
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed, TestRunner},
};

use crate::site::*;

/// Ways to write a list. `ID` is an entry's id, and each `@` may become a comment.
struct Layout {
    extension: &'static str,
    open: &'static str,
    entries: &'static [&'static str],
    separator: &'static str,
    close: &'static str,
}

const JSON_ENTRIES: &[&str] = &[
    "  @\n  { \"id\": \"ID\", \"name\": \"value\" }",
    "  @\n\n  @\n  { ^\n    \"id\": \"ID\", ^\n    ^\n    \"name\": \"value\",\n    \"config\": { \"a\": [1, ^\n 2], /* ~ */ \"b\": \"// no\" } ^\n  }",
    "  /* ! \n */ { \"id\": \"ID\", \"config\": [ ^\n ], \"name\": /* ~ */ \"value\" }",
];

/// `^` and `~` are for the comments that are the entry's own. `~` and `!` are bare words.
const LAYOUTS: [Layout; 7] = [
    Layout {
        extension: "yml",
        open: "@\n- { id: base, name: value, config: &shared { a: 1 } }\n",
        entries: &[
            "@\n@\n- id: ID ^\n  ^\n  name: value ^\n",
            "\n@\n\n- { id: ID, name: value, config: { a: [1, 2], b: '# no' } } ^\n",
            "@\n- config: ^\n    ^\n    a: ^\n    - 1 ^\n    ^\n    - 2\n    b: { c: 1, ^\n      d: 2 }\n  id: ID\n  name: value\n",
            "- id: ID\n  name: value\n  config:\n    b: | ^\n      text\n      # no\n@\n",
            "@\n- ^\n  id: ID\n  config: *shared ^\n  name: value\n  @\n",
        ],
        separator: "",
        close: "@",
    },
    Layout {
        extension: "yml",
        open: "@\n---\n- id: group\n  name: cordis:group\n  config: @\n",
        entries: &["  @\n  - id: ID ^\n    name: value\n", "  - { id: ID, name: value } ^\n\n"],
        separator: "",
        close: "  @\n  label: x\n",
    },
    Layout {
        extension: "yml",
        open: "[ @\n",
        entries: &[
            "  @\n  { id: ID, name: value }",
            "  { id: ID, ^\n    name: value, config: [1] }",
        ],
        separator: ", ^\n",
        close: " ^\n] @\n",
    },
    Layout {
        extension: "json",
        open: "@\n[ @\n",
        entries: JSON_ENTRIES,
        separator: ", ?\n",
        close: "\n  @\n]\n@",
    },
    Layout {
        extension: "json",
        open: "[\n",
        entries: JSON_ENTRIES,
        separator: " ?\n,",
        close: ",\n]",
    },
    Layout {
        extension: "toml",
        open: "@\n",
        entries: &[
            "@\n\n@\n[[entries]] ^\nid = 'ID' ^\n^\nname = 'value' ^\n",
            "[[entries]]\nid = 'ID'\nname = 'value'\n^\n[entries.config] ^\n^\na = [ ^\n  1, ^\n  2 ^\n]\n^\n[entries.config.b]\nc = '''\n# no''' ^\n",
            "\n@\n[[entries]]\nid = 'ID'\n^\nconfig.a = 1 ^\nconfig.b.c = \"#\\\"\" ^\nname = 'value'\n",
            "[[entries]]\nid = 'ID'\nname = 'value'\n^\n[[entries.config]]\na = 1 ^\n^\n[[entries.config]]\na = 2\n",
        ],
        separator: "",
        close: "@",
    },
    Layout {
        extension: "toml",
        open: "@\nentries = [ @\n",
        entries: &[
            "  @\n  { id = 'ID', name = 'value' }",
            "  { id = 'ID', name = 'value', config = { a = [1, ^\n 2], b.c = 1 } }",
        ],
        separator: ", ^\n",
        close: " ^\n  @\n] @\n",
    },
];

/// A file, and the words of its comments with the entries that they may be removed with.
#[derive(Debug)]
struct Sample {
    name: String,
    text: String,
    comments: Vec<(String, Option<String>)>,
}

fn sample(stem: &'static str) -> impl Strategy<Value = Sample> {
    let entries = prop::collection::vec(any::<Index>(), 1..4);
    (any::<Index>(), entries, any::<u64>()).prop_map(move |(layout, entries, mut choices)| {
        let layout = layout.get(&LAYOUTS);
        let marker = if layout.extension == "json" { "//" } else { "#" };
        let mut text = String::new();
        let mut comments = Vec::new();
        let mut push = |template: &str, id: &str| {
            for c in template.replace("ID", id).chars() {
                choices = choices.rotate_left(1);
                let word = format!("<{stem}é{}>", comments.len());
                match c {
                    '@' | '^' | '?' if choices & 3 == 0 => continue,
                    '@' | '^' | '?' => text += &format!("{marker} {word}"),
                    '~' | '!' => text += &word,
                    _ => {
                        text.push(c);
                        continue;
                    }
                }
                comments.push((word, "^~?".contains(c).then(|| id.to_owned())));
            }
        };
        push(layout.open, "");
        for (number, entry) in entries.iter().enumerate() {
            let id = format!("{stem}{number}");
            push(entry.get::<&str>(layout.entries), &id);
            push(if number + 1 < entries.len() { layout.separator } else { layout.close }, &id);
        }
        Sample { name: format!("{stem}.{}", layout.extension), text, comments }
    })
}

fn config() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![(1..3).prop_map(Value::from), Just(json!("# text"))];
    leaf.prop_recursive(3, 10, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec(("[a-d]", inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

#[derive(Debug, Clone)]
enum Action {
    Update(Value),
    Move(&'static str, usize),
    Create(&'static str, usize),
    Remove,
}

fn action() -> impl Strategy<Value = Action> {
    let file = || prop_oneof![Just("x"), Just("y")];
    prop_oneof![
        3 => config().prop_map(Action::Update),
        1 => Just(Action::Update(Value::Null)),
        4 => (file(), 0..4usize).prop_map(|(file, index)| Action::Move(file, index)),
        1 => (file(), 0..4usize).prop_map(|(file, index)| Action::Create(file, index)),
        1 => Just(Action::Remove),
    ]
}

async fn run(x: Sample, y: Sample, actions: Vec<(Index, Action)>) {
    let include =
        |id, name| format!("- {{ id: {id}, name: cordis:include, config: {{ path: {name} }} }}\n");
    let main = include("x", &x.name) + &include("y", &y.name);
    let folder = Folder::with(&[("c.yml", &main), (&x.name, &x.text), (&y.name, &y.text)]);
    let texts = || format!("{}\n=====\n{}", folder.read(&x.name), folder.read(&y.name));
    let site = folder.load("c.yml").await;
    assert_eq!(site.loader.report().errors().count(), 0, "{}", site.loader.report());
    let mut comments = [&x.comments[..], &y.comments[..]].concat();
    let mut is_untouched = true;
    for (entry, action) in actions {
        let mut entries = site.loader.entries();
        entries.retain(|it| it.name == "value" && !it.id.ends_with("base"));
        if entries.is_empty() {
            break;
        }
        let id = &entry.get(&entries).id;
        let before = texts();
        let result = match action.clone() {
            Action::Update(config) => site.loader.update(id, json!({ "config": config })).await,
            Action::Move(file, index) => {
                site.loader.move_to(id, Position::inside(file).at(index)).await
            }
            Action::Create(file, index) => {
                let entry = json!({ "name": "value", "id": format!("new{}", before.len()) });
                site.loader.create(entry, Position::inside(file).at(index)).await.map(drop)
            }
            Action::Remove => site.loader.remove(id).await,
        };
        let after = texts();
        let story = format!("{action:?} on {id}:\n{before}\n>>>>>\n{after}");
        assert!(result.is_ok(), "{story}\n{}", result.unwrap_err());
        if let Action::Remove = action {
            // After other edits, a comment may have come to lie inside this entry.
            comments.retain(|(word, owner)| {
                let is_own = owner.as_ref().is_some_and(|owner| id.ends_with(owner));
                after.contains(word) || (is_untouched && !is_own)
            });
        }
        for (word, _) in &comments {
            assert_eq!(after.matches(word).count(), 1, "{word} in {story}");
        }
        is_untouched = false;
    }
}

#[test]
fn every_edit_is_accepted_and_no_comment_is_lost_or_doubled() {
    let cases = std::env::var("PROPTEST_CASES").map_or(200, |count| count.parse().unwrap());
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..<_>::default() };
    let inputs =
        (sample("x"), sample("y"), prop::collection::vec((any::<Index>(), action()), 1..5));
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let result = TestRunner::new(config).run(&inputs, |(x, y, actions)| {
        runtime.block_on(run(x, y, actions));
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}
