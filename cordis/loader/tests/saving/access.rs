//! A save changes nobody's access.

use std::{
    collections::BTreeMap,
    fs::{self, Permissions},
    os::unix::{
        fs::{MetadataExt, PermissionsExt, chown},
        process::CommandExt,
    },
    path::Path,
    process::Command,
};

use cordis::loader::Options;
use rustix::fs::{XattrFlags, getxattr, listxattr, setxattr};

use crate::site::*;

/// Set for a test that runs itself with other rights, to the file to work on.
const INNER: &str = "CORDIS_TEST_FILE";

/// `u::rw-,u:1234:r--,g::---,m::r--,o::---`, as the kernel stores it.
fn acl() -> Vec<u8> {
    let any = u32::MAX;
    let entries = [(1u16, 6u16, any), (2, 4, 1234), (4, 0, any), (16, 4, any), (32, 0, any)];
    let mut bytes = 2u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        bytes.extend(tag.to_le_bytes());
        bytes.extend(rights.to_le_bytes());
        bytes.extend(id.to_le_bytes());
    }
    bytes
}

fn access(path: &Path) -> (u32, u32, u32, BTreeMap<String, Vec<u8>>) {
    let mut buffer = [0; 4096];
    let length = listxattr(path, &mut buffer[..]).unwrap();
    let names = String::from_utf8(buffer[..length].to_vec()).unwrap();
    let attributes = names.split_terminator('\0').map(|name| {
        let length = getxattr(path, name, &mut buffer[..]).unwrap();
        (name.to_owned(), buffer[..length].to_vec())
    });
    let metadata = path.metadata().unwrap();
    (metadata.uid(), metadata.gid(), metadata.mode(), attributes.collect())
}

/// Saves a longer text and then a shorter one.
async fn assert_saves(path: &Path) {
    let litter = || fs::read_dir(path.parent().unwrap()).unwrap().count();
    let before = (access(path), litter());
    let site = Site::start(Options::default().file(path)).await;
    for config in [1_000_000, 2] {
        site.loader.update("v", json!({ "config": config })).await.unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), file(config));
        assert_eq!((access(path), litter()), before);
    }
}

#[tokio::test]
async fn an_acl_and_other_attributes_are_kept_and_the_file_is_still_replaced_in_one_step() {
    let folder = Folder::with(&[("c.yml", &file(0))]);
    let path = folder.path("c.yml");
    setxattr(&path, "system.posix_acl_access", &acl(), XattrFlags::empty()).unwrap();
    setxattr(&path, "user.origin", b"ansible", XattrFlags::empty()).unwrap();
    let reader = fs::File::open(&path).unwrap();
    assert_saves(&path).await;
    assert_eq!(std::io::read_to_string(reader).unwrap(), file(0));
}

#[tokio::test]
async fn the_default_acl_of_the_folder_is_not_picked_up() {
    let folder = Folder::with(&[("c.yml", &file(0))]);
    setxattr(folder.path(""), "system.posix_acl_default", &acl(), XattrFlags::empty()).unwrap();
    assert_saves(&folder.path("c.yml")).await;
}

#[tokio::test]
async fn a_hard_link_stays_one() {
    let folder = Folder::with(&[("c.yml", &file(0))]);
    fs::hard_link(folder.path("c.yml"), folder.path("other.yml")).unwrap();
    assert_saves(&folder.path("c.yml")).await;
    assert_eq!(folder.read("other.yml"), file(2));
}

#[tokio::test]
async fn a_file_that_is_overwritten_keeps_its_encoding() {
    let utf16 = |config| {
        let text = format!("\u{feff}{}", file(config).replace('\n', "\r\n"));
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))
    };
    let folder = Folder::with(&[]);
    fs::write(folder.path("c.yml"), utf16(1000)).unwrap();
    fs::hard_link(folder.path("c.yml"), folder.path("other.yml")).unwrap();
    folder.load("c.yml").await.loader.update("v", json!({ "config": 1 })).await.unwrap();
    assert_eq!(fs::read(folder.path("other.yml")).unwrap(), utf16(1));
}

#[tokio::test(flavor = "multi_thread")]
async fn two_loaders_that_overwrite_one_file_lose_no_accepted_edit() {
    let folder = Folder::with(&[("a.yml", "[]\n")]);
    fs::hard_link(folder.path("a.yml"), folder.path("b.yml")).unwrap();
    let create = async |name: &str| {
        let site = folder.load(&format!("{name}.yml")).await;
        let mut saved = Vec::new();
        for id in (0..20).map(|number| format!("{name}{number:02}")) {
            let entry = json!({ "id": id, "name": "value" });
            saved.extend(site.loader.create(entry, Position::default()).await);
        }
        saved
    };
    let (a, b) = tokio::join!(create("a"), create("b"));
    assert!(a.len() + b.len() >= 10);
    for id in a.iter().chain(&b) {
        assert_has(folder.read("a.yml"), id);
    }
}

#[track_caller]
fn assert_passes(command: &mut Command, test: &str, path: &Path) {
    let output = command.args([test, "--ignored"]).env(INNER, path).output().unwrap();
    assert_has(String::from_utf8_lossy(&[output.stdout, output.stderr].concat()), " 1 passed");
}

#[tokio::test]
#[ignore = "needs root"]
async fn another_owner_is_kept_or_the_save_is_refused() {
    if let Some(path) = std::env::var_os(INNER) {
        let path = Path::new(&path);
        if path.ends_with("shared.yml") {
            return assert_saves(path).await;
        }
        let site = Site::start(Options::default().file(path)).await;
        assert_has(site.loader.remove("v").await.unwrap_err(), "with the same access");
        return assert_eq!(fs::read_to_string(path).unwrap(), file(0));
    }
    for folder_mode in [0o777, 0o1777, 0o755] {
        for (name, mode) in [("shared.yml", 0o660), ("theirs.yml", 0o640)] {
            let folder = Folder::with(&[(name, &file(0))]);
            let path = folder.path(name);
            chown(&path, Some(1234), Some(4000)).unwrap();
            fs::set_permissions(&path, Permissions::from_mode(mode)).unwrap();
            fs::set_permissions(folder.path(""), Permissions::from_mode(folder_mode)).unwrap();
            let mut command = Command::new(std::env::current_exe().unwrap());
            assert_passes(command.uid(5678).gid(4000), "another_owner", &path);
            assert_saves(&path).await;
        }
    }
}

#[tokio::test]
#[ignore = "needs `unshare`, and the right to make a mount namespace"]
async fn a_file_that_is_mounted_alone_is_followed_and_saved() {
    let Some(path) = std::env::var_os(INNER) else {
        let folder = Folder::with(&[("host/c.yml", &file(0)), ("guest/c.yml", "")]);
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--mount"]).arg(std::env::current_exe().unwrap());
        return assert_passes(&mut command, "mounted_alone", &folder.path(""));
    };
    let host = Path::new(&path).join("host/c.yml");
    let guest = Path::new(&path).join("guest/c.yml");
    assert!(Command::new("mount").arg("--bind").args([&host, &guest]).status().unwrap().success());
    let site = Site::start(Options::default().file(&guest).watch()).await;
    for config in [5, 6] {
        fs::write(&host, file(config)).unwrap();
        site.runs(config).await;
    }
    assert_saves(&guest).await;
    assert_eq!(fs::read_to_string(&host).unwrap(), file(2));
}
