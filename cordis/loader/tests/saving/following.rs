//! The watcher follows the path, however it comes to mean another file.

use std::{fs, os::unix::fs::symlink, time::Duration};

use crate::site::*;

/// As deployments do it, in one step.
fn point(folder: &Folder, link: &str, target: &str) {
    symlink(target, folder.path("new-link")).unwrap();
    rename(folder, "new-link", link);
}

fn rename(folder: &Folder, from: &str, to: &str) {
    fs::rename(folder.path(from), folder.path(to)).unwrap();
}

/// Returns once the watcher is known to be at work, and the file has the config 1.
async fn watch(folder: &Folder, main: &str) -> Site {
    let site = Site::start(folder.options(main).watch()).await;
    folder.write(main, &file(1));
    site.runs(1).await;
    site
}

/// The path has come to mean a file with the config 2. Edits of that one must be heard too.
async fn assert_follows(site: &Site, folder: &Folder, real: &str) {
    site.runs(2).await;
    folder.write(real, &file(3));
    site.runs(3).await;
}

async fn until_missed(site: &Site) {
    let missed = async {
        while site.loader.report().errors().next().is_none() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(60), missed).await.unwrap();
}

#[tokio::test]
async fn a_link_to_a_folder_is_repointed() {
    let folder =
        Folder::with(&[("releases/1/etc/c.yml", "[]"), ("releases/2/etc/c.yml", &file(2))]);
    point(&folder, "current", "releases/1");
    let site = watch(&folder, "current/etc/c.yml").await;
    point(&folder, "current", "releases/2");
    assert_follows(&site, &folder, "releases/2/etc/c.yml").await;
}

#[tokio::test]
async fn a_link_in_the_middle_of_a_chain_is_repointed() {
    let folder = Folder::with(&[("a/c.yml", "[]"), ("b/c.yml", &file(2)), ("links/keep", "")]);
    point(&folder, "links/middle", "../a/c.yml");
    point(&folder, "c.yml", "links/middle");
    let site = watch(&folder, "c.yml").await;
    point(&folder, "links/middle", "../b/c.yml");
    assert_follows(&site, &folder, "b/c.yml").await;
}

#[tokio::test]
async fn kubernetes_swaps_the_data_of_a_volume() {
    let folder = Folder::with(&[("..1/c.yml", "[]"), ("..2/c.yml", &file(2))]);
    point(&folder, "..data", "..1");
    point(&folder, "c.yml", "..data/c.yml");
    let site = watch(&folder, "c.yml").await;
    point(&folder, "..data", "..2");
    fs::remove_dir_all(folder.path("..1")).unwrap();
    assert_follows(&site, &folder, "..2/c.yml").await;
}

#[tokio::test]
async fn the_target_of_a_link_is_away_for_a_while() {
    let folder = Folder::with(&[("real/c.yml", "[]")]);
    point(&folder, "c.yml", "real/c.yml");
    let site = watch(&folder, "c.yml").await;
    fs::remove_dir_all(folder.path("real")).unwrap();
    until_missed(&site).await;
    folder.write("real/c.yml", &file(2));
    assert_follows(&site, &folder, "real/c.yml").await;
}

#[tokio::test]
async fn links_form_a_loop_for_a_while() {
    let folder = Folder::with(&[("a.yml", "[]"), ("b.yml", &file(2))]);
    point(&folder, "middle", "a.yml");
    point(&folder, "c.yml", "middle");
    let site = watch(&folder, "c.yml").await;
    point(&folder, "middle", "c.yml");
    until_missed(&site).await;
    point(&folder, "middle", "b.yml");
    assert_follows(&site, &folder, "b.yml").await;
}

#[tokio::test]
async fn a_folder_on_the_way_is_replaced() {
    for (replaced, inside) in [("app/deep/etc", "new/c.yml"), ("app", "new/deep/etc/c.yml")] {
        let folder = Folder::with(&[("app/deep/etc/c.yml", "[]"), (inside, &file(2))]);
        let site = watch(&folder, "app/deep/etc/c.yml").await;
        rename(&folder, replaced, "old");
        rename(&folder, "new", replaced);
        assert_follows(&site, &folder, "app/deep/etc/c.yml").await;
    }
}

#[tokio::test]
async fn a_hard_link_is_edited_through_its_other_name() {
    let folder = Folder::with(&[("elsewhere/c.yml", "[]")]);
    fs::hard_link(folder.path("elsewhere/c.yml"), folder.path("c.yml")).unwrap();
    let site = watch(&folder, "c.yml").await;
    folder.write("elsewhere/c.yml", &file(2));
    assert_follows(&site, &folder, "elsewhere/c.yml").await;
}

#[tokio::test]
async fn a_file_that_is_never_left_alone_is_applied() {
    let folder = Folder::with(&[("c.yml", "[]")]);
    let site = watch(&folder, "c.yml").await;
    let rewrite = async {
        for config in 2.. {
            folder.write("c.yml", &file(config));
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::select! {
        () = rewrite => {}
        () = site.until(|config| config.as_u64() > Some(1)) => {}
    }
}
