//! Each backend gets its share of the calls, whatever changes between them.

mod support;

use std::{collections::BTreeMap, sync::Arc};

use cordis::{
    EffectHandle,
    broker::{Backend, Policy, broker},
    prelude::*,
};
use support::{Desk, Office};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

/// `a` to `d`, with the weights 4:3:2:1.
async fn office(policy: Policy) -> (Office, Fiber<broker<dyn Desk>>) {
    let (office, fiber) = Office::open(policy).await;
    for (name, weight) in NAMES.into_iter().zip([4, 3, 2, 1]) {
        office.hire(name).await;
        office.desks.set_weight(name, weight).unwrap();
    }
    (office, fiber)
}

fn register(office: &Office, name: &'static str, weight: u32) -> EffectHandle {
    office.desks.register(Backend::new(name).weight(weight), Arc::new(name))
}

fn counts(names: &str) -> [usize; 4] {
    NAMES.map(|name| names.matches(name).count())
}

#[track_caller]
fn assert_within_one(counts: [usize; 4], expected: [usize; 4]) {
    let is_close = counts.iter().zip(expected).all(|(count, due)| count.abs_diff(due) <= 1);
    assert!(is_close, "{counts:?} is not {expected:?}");
}

#[tokio::test]
async fn setting_the_same_weight_before_each_call_changes_nothing() {
    let (office, _) = office(Policy::Weighted).await;
    let mut names = String::new();
    for _ in 0..1000 {
        office.desks.set_weight("a", 4).unwrap();
        names += &office.names(1);
    }
    assert_eq!(counts(&names), [400, 300, 200, 100]);
}

#[tokio::test]
async fn weights_that_alternate_give_the_mean_of_their_shares() {
    let (office, _) = office(Policy::Weighted).await;
    let mut names = String::new();
    for weight in [4, 14].repeat(500) {
        office.desks.set_weight("a", weight).unwrap();
        names += &office.names(1);
    }
    assert_within_one(counts(&names), [550, 225, 150, 75]);
}

#[tokio::test]
async fn policies_that_alternate_give_the_mean_of_their_shares() {
    let (office, fiber) = office(Policy::Weighted).await;
    let mut names = String::new();
    for _ in 0..500 {
        for policy in [Policy::RoundRobin, Policy::Weighted] {
            fiber.update(policy).await.unwrap();
            names += &office.names(1);
        }
    }
    assert_within_one(counts(&names), [325, 275, 225, 175]);
}

#[tokio::test]
async fn a_backend_that_comes_and_goes_between_calls_changes_nothing() {
    for (policy, expected) in [
        (Policy::Weighted, [400, 300, 200, 100]),
        (Policy::RoundRobin, [250; 4]),
        (Policy::LeastInFlight, [250; 4]),
    ] {
        let (office, _) = office(policy).await;
        let mut names = String::new();
        for _ in 0..1000 {
            register(&office, "x", 5).dispose().await.unwrap();
            names += &office.names(1);
        }
        assert_eq!(counts(&names), expected);
    }
}

#[tokio::test]
async fn backends_that_each_stay_for_one_call_get_their_share_and_no_more() {
    let (office, _) = office(Policy::Weighted).await;
    let mut names = String::new();
    for _ in 0..2000 {
        let visitor = register(&office, "x", 10);
        names += &office.names(1);
        visitor.dispose().await.unwrap();
    }
    assert_within_one(counts(&names), [400, 300, 200, 100]);
}

#[tokio::test]
async fn a_big_change_of_weights_releases_no_burst() {
    for calls_before in 0..10 {
        let (office, _) = office(Policy::Weighted).await;
        for (name, weight) in NAMES.into_iter().zip([u32::MAX, 1 << 31, 1 << 30, 1]) {
            office.desks.set_weight(name, weight).unwrap();
        }
        office.names(calls_before);
        for name in NAMES {
            office.desks.set_weight(name, 1).unwrap();
        }
        assert_within_one(counts(&office.names(8)), [2; 4]);
    }
}

#[tokio::test]
async fn no_backend_drifts_from_its_share_while_others_are_replaced_at_random() {
    struct Account {
        effect: EffectHandle,
        weight: u32,
        owed: f64,
    }

    let mut seed = 1_u64;
    let mut random = |below: u32| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as u32 % below
    };
    let (office, _) = Office::open(Policy::Weighted).await;
    let open = |name, weight| Account { effect: register(&office, name, weight), weight, owed: 0. };
    let mut accounts = BTreeMap::from([("first", open("first", 50))]);

    for _ in 0..20_000 {
        let name = NAMES[random(4) as usize];
        match accounts.remove(name) {
            Some(account) => account.effect.dispose().await.unwrap(),
            None => _ = accounts.insert(name, open(name, 1 + random(100))),
        }
        let total: u32 = accounts.values().map(|account| account.weight).sum();
        for _ in 0..random(4) {
            let chosen = office.desk.name().unwrap();
            accounts.get_mut(chosen).unwrap().owed -= 1.;
            for (name, account) in &mut accounts {
                account.owed += f64::from(account.weight) / f64::from(total);
                assert!(account.owed.abs() < 2., "`{name}` is owed {} calls", account.owed);
            }
        }
    }
}
