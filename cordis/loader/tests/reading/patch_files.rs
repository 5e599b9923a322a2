//! Patch files with nothing in them.

use crate::site::*;

const ENTRY: &str = "- { id: a, name: show, config: plain }";
const PATCH: &str = "- { id: a, config: patched }";

#[tokio::test]
async fn an_empty_patch_file_has_no_patches_at_the_start() {
    for file in [
        ("p.yml", ""),
        ("p.yml", "# none yet\n"),
        ("p.yml", "---\n"),
        ("p.json", "\n"),
        ("p.json", "// none yet"),
        ("p.toml", "# none yet"),
    ] {
        let folder = Folder::with(&[(MAIN, ENTRY), file]);
        let site = Site::start(folder.options().patch(folder.path(file.0)).strict()).await.unwrap();
        assert_eq!(site.shown().await, "plain");
        folder.write(file.0, " ");
        site.loader.reload().await.unwrap();
    }
}

#[tokio::test]
async fn a_truncated_patch_file_keeps_its_patches_and_one_of_comments_drops_them() {
    let folder = Folder::with(&[(MAIN, ENTRY), ("p.yml", PATCH)]);
    let site = Site::start(folder.options().patch(folder.path("p.yml"))).await.unwrap();

    folder.write("p.yml", "");
    for _ in 0..2 {
        assert_has(site.loader.reload().await.unwrap_err(), "write `[]`");
        assert_eq!(site.shown().await, "patched");
    }

    folder.write("p.yml", format!("# {PATCH}"));
    site.loader.reload().await.unwrap();
    assert_eq!(site.shown().await, "plain");
}
