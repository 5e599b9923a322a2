//! An edit of one entry changes no other, even if a file is included twice.

use crate::site::*;

const INNER: &str = "- { id: web, name: value }\n- { id: db, name: value }\n";

fn main_file(second: &str) -> String {
    format!(
        "- {{ id: top, name: value }}
- {{ id: a, name: cordis:include, config: {{ path: inner.yml, patches: [{{ id: db, config: 1 }}] }} }}
- {{ id: b, name: cordis:include, config: {{ path: {second} }} }}
"
    )
}

#[tokio::test]
async fn every_edit_of_a_file_that_is_included_twice_is_refused() {
    let mut paths = vec!["inner.yml", "sub/../inner.yml"];
    if cfg!(unix) {
        paths.extend(["soft.yml", "hard.yml"]);
    }
    for second in paths {
        let main = main_file(second);
        let folder = Folder::with(&[("c.yml", &main), ("inner.yml", INNER), ("sub/keep", "")]);
        std::fs::hard_link(folder.path("inner.yml"), folder.path("hard.yml")).unwrap();
        #[cfg(unix)]
        std::os::unix::fs::symlink("inner.yml", folder.path("soft.yml")).unwrap();
        let site = folder.load("c.yml").await;
        let loader = &site.loader;
        for result in [
            loader.update("a:web", json!({ "config": 1 })).await,
            loader.remove("b:web").await,
            loader.create(json!({ "name": "value" }), Position::inside("a")).await.map(drop),
            loader.move_to("a:web", Position::default()).await,
            loader.move_to("a:web", Position::inside("a")).await,
            loader.move_to("top", Position::inside("b")).await,
        ] {
            assert_has(result.unwrap_err(), "is included by both `a` and `b`");
        }
        assert_eq!((folder.read("c.yml"), folder.read("inner.yml")), (main, INNER.to_owned()));
    }
}

#[tokio::test]
async fn a_field_that_a_patch_of_one_include_sets_can_be_changed() {
    let main = main_file("inner.yml");
    let folder = Folder::with(&[("c.yml", &main), ("inner.yml", INNER)]);
    let site = folder.load("c.yml").await;
    site.loader.update("a:db", json!({ "config": 2 })).await.unwrap();
    assert_eq!(folder.read("c.yml"), main.replace("config: 1", "config: 2"));
    assert_eq!(folder.read("inner.yml"), INNER);
}
