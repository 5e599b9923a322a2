use std::fs;

use crate::site::*;

#[tokio::test]
async fn saving_the_file_or_an_include_applies_it() {
    let folder = Folder::with(&[(MAIN, "[]"), ("sub/inner.yml", "- { name: foo, config: one }")]);
    let site = folder.start(|it| it.options(MAIN).watch()).await.unwrap();
    site.folder.write(MAIN, "- { name: cordis:include, config: { path: sub/inner.yml } }");
    site.until("+one").await;

    // As most editors save.
    site.folder.write("sub/draft", "- { name: foo, config: two }");
    fs::rename(site.folder.path("sub/draft"), site.folder.path("sub/inner.yml")).unwrap();
    site.until("+two").await;

    fs::remove_file(site.folder.path(MAIN)).unwrap();
    site.folder.write(MAIN, "- { name: foo, config: three }");
    site.until("+three").await;
    assert_eq!(site.changes().await, "-one -two +one +three +two");
}

#[tokio::test]
async fn an_include_whose_folder_appears_later_is_picked_up() {
    let main = "- { name: cordis:include, config: { path: later/on/inner.yml } }";
    let site = Folder::with(&[(MAIN, main)]).start(|it| it.options(MAIN).watch()).await.unwrap();
    site.folder.write(MAIN, format!("{main}\n- name: foo"));
    site.until("+foo").await;
    site.folder.write("later/on/inner.yml", "- { name: foo, config: late }");
    site.until("+late").await;
}

#[cfg(unix)]
#[tokio::test]
async fn the_target_of_a_link_is_watched() {
    let folder = Folder::with(&[("real/file.yml", "[]")]);
    std::os::unix::fs::symlink(folder.path("real/file.yml"), folder.path(MAIN)).unwrap();
    let site = folder.start(|it| it.options(MAIN).watch()).await.unwrap();
    for label in ["one", "two"] {
        site.folder.write("real/file.yml", format!("- {{ name: foo, config: {label} }}"));
        site.until(&format!("+{label}")).await;
    }
}
