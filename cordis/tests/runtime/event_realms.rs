//! Who hears a dispatch `within` a realm, as listeners come and go.

use cordis::{EffectHandle, events::Listen, prelude::*};

use crate::support::*;

on_both_runtimes![
    global_listeners_keep_their_place_among_those_of_the_realm,
    listeners_can_come_and_go_after_the_first_dispatch,
    each_service_has_its_own_realms,
];

fn add(listen: Listen<'_>, log: &Log, line: &'static str) -> EffectHandle {
    let log = log.clone();
    listen.on(move |_: &Ping| log.push(line))
}

fn heard_within_x(scope: &Scope, log: &Log) -> String {
    scope.within::<X>().emit(Ping).unwrap();
    log.take()
}

async fn global_listeners_keep_their_place_among_those_of_the_realm() -> Result<()> {
    let (root, log) = start();
    let north = root.isolate::<X>();
    let south = root.isolate::<X>();
    add(north.listen(), &log, "a");
    add(south.listen().global(), &log, "global");
    add(north.listen(), &log, "b");
    add(root.listen().global().prepend(), &log, "first");
    assert_eq!(heard_within_x(&north, &log), "first, a, global, b");
    assert_eq!(heard_within_x(&south, &log), "first, global");
    assert_eq!(heard_within_x(&root, &log), "first, global");
    Ok(())
}

async fn listeners_can_come_and_go_after_the_first_dispatch() -> Result<()> {
    let (root, log) = start();
    let north = root.isolate::<X>();
    let south = root.isolate::<X>();
    let old = add(north.listen(), &log, "old");
    assert_eq!(heard_within_x(&north, &log), "old");
    assert_eq!(heard_within_x(&south, &log), "");

    let global = add(root.listen().global(), &log, "global");
    let new = add(north.listen().prepend(), &log, "new");
    add(south.listen().once(), &log, "once");
    assert_eq!(heard_within_x(&north, &log), "new, old, global");
    assert_eq!(heard_within_x(&south, &log), "global, once");
    assert_eq!(heard_within_x(&south, &log), "global");

    old.dispose();
    global.dispose();
    assert_eq!(heard_within_x(&north, &log), "new");
    new.dispose();
    assert_eq!(heard_within_x(&north, &log), "");
    add(north.listen(), &log, "again");
    assert_eq!(heard_within_x(&north, &log), "again");
    Ok(())
}

async fn each_service_has_its_own_realms() -> Result<()> {
    let (root, log) = start();
    add(root.isolate_shared::<X>("shared").listen(), &log, "x");
    add(root.isolate_shared::<Y>("shared").listen(), &log, "y");
    assert_eq!(heard_within_x(&root, &log), "y");
    assert_eq!(heard_within_x(&root.isolate_shared::<X>("shared"), &log), "x");
    root.within::<Y>().emit(Ping)?;
    assert_eq!(log.take(), "x");
    root.emit(Ping)?;
    assert_eq!(log.take(), "x, y");
    Ok(())
}
