use std::fs;

use crate::site::*;

const FILE: &str = "- id: v\n  name: value\n  config: 0\n";

#[tokio::test]
async fn an_edit_on_disk_that_was_not_read_yet_survives_an_edit_by_the_api() {
    let site = load(FILE, "").await;
    site.folder.write(MAIN, format!("{FILE}- name: foo # by hand\n"));
    assert_eq!(site.update("v", json!({ "config": 1 })).await, "+foo");
    assert_eq!(site.text(), FILE.replace('0', "1") + "- name: foo # by hand\n");
}

#[tokio::test]
async fn a_file_that_is_broken_on_disk_is_not_saved_over() {
    let site = load(FILE, "").await;
    site.folder.write(MAIN, "- [half");
    assert_has(site.loader.remove("v").await.unwrap_err(), "would lose that edit");
    assert_eq!(site.text(), "- [half");
}

#[tokio::test(flavor = "multi_thread")]
async fn two_loaders_on_one_file_lose_no_edit_without_saying_so() {
    let first = load("[]\n", "").await;
    let second = Folder::with(&[]).start(|_| first.folder.options(MAIN)).await.unwrap();
    let create = async |site: &Site, prefix| {
        let mut saved = Vec::new();
        for id in (0..20).map(|number| format!("{prefix}{number:02}")) {
            let created = site.loader.create(json!({ "id": id, "name": "value" }), <_>::default());
            saved.extend(created.await);
        }
        saved
    };
    let (a, b) = tokio::join!(create(&first, "a"), create(&second, "b"));
    // After a clash, which one of them was told of, the displaced version is beside the file.
    let files = fs::read_dir(first.folder.path("")).unwrap().map(|it| it.unwrap().path());
    let everything = String::from_iter(files.map(|it| fs::read_to_string(it).unwrap()));
    assert!(a.len() + b.len() >= 10);
    a.iter().chain(&b).for_each(|id| assert_has(&everything, id));
}

#[tokio::test]
async fn a_read_only_file_is_reported_and_nothing_changes() {
    let site = load("- { id: a, name: foo }", "+foo").await;
    let mut permissions = fs::metadata(site.folder.path(MAIN)).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(site.folder.path(MAIN), permissions).unwrap();
    assert_has(site.loader.remove("a").await.unwrap_err(), "read-only");
    assert_eq!((site.changes().await, site.ids()), (String::new(), "a".to_owned()));
}

#[cfg(unix)]
#[tokio::test]
async fn a_save_keeps_links_and_permissions_and_leaves_no_litter() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::with(&[("real/file.yml", FILE)]);
    let real = folder.path("real/file.yml");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, folder.path(MAIN)).unwrap();
    let site = folder.start(|it| it.options(MAIN)).await.unwrap();
    site.update("v", json!({ "config": 1 })).await;
    assert!(site.folder.path(MAIN).is_symlink());
    assert_eq!(site.folder.read("real/file.yml"), FILE.replace('0', "1"));
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(site.folder.path("real")).unwrap().count(), 1);
}

/// Runs itself as the process to kill, which saves a large file over and over.
#[tokio::test]
async fn the_file_is_whole_whenever_the_process_is_killed() {
    use std::{
        io::{BufRead, BufReader},
        process::{Command, Stdio},
    };

    const VICTIM: &str = "CORDIS_TEST_VICTIM";
    if let Some(path) = std::env::var_os(VICTIM) {
        let site = Folder::with(&[]).start(|it| it.options(MAIN).file(path)).await.unwrap();
        fs::remove_dir(site.folder.path("")).unwrap();
        for number in 1.. {
            site.update("v", json!({ "config": number })).await;
            println!("saved");
        }
    }
    let padding = format!("# {}\n", "padding ".repeat(4000));
    let folder = Folder::with(&[(MAIN, &format!("{FILE}{padding}"))]);
    let check = || {
        let text = folder.read(MAIN);
        let number =
            text.strip_prefix(&FILE[..FILE.len() - 2]).and_then(|it| it.strip_suffix(&padding));
        assert!(number.is_some_and(|it| it.trim().parse::<u32>().is_ok()), "{} bytes", text.len());
    };
    for round in 0..30 {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command
            .args(["whenever_the_process_is_killed", "--nocapture"])
            .env(VICTIM, folder.path(MAIN));
        let mut victim = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(victim.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().ends_with("saved")));
        // Reading meanwhile is a check of its own, and moves the kill through the next save.
        (0..round * 20).for_each(|_| check());
        victim.kill().unwrap();
        victim.wait().unwrap();
        check();
    }
}
