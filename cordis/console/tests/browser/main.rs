//! The pages, in a real browser.

mod driver;
#[path = "../support/mod.rs"]
mod support;

use cordis::loader::json;
use fantoccini::key::Key;

use crate::{driver::Browser, support::*};

async fn open(entries: &str) -> (Host, Browser) {
    let host = Host::start(entries).await;
    let browser = Browser::open(&host.url).await;
    (host, browser)
}

/// Makes the change that the dialog is about to show.
async fn confirm(browser: &Browser) {
    browser.find("#impact").await;
    browser.click("#submit").await;
    browser.until("!document.querySelector('dialog[open]')").await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_tree_says_why_links_to_the_cause_and_follows_the_system() {
    let (host, browser) = open(SHOP).await;
    browser.shows("[id='row entry:receipts'] .why", "nothing provides it").await;
    browser.click("[id='row entry:checkout'] .why a").await;
    browser.shows("h1", "payments").await;
    browser.shows("#why", "failed: refused").await;

    browser.go("tree").await;
    browser.shows("[id='row entry:receipts'] .badge", "pending").await;
    host.loader.update("mailer", json!({ "disabled": null })).await.unwrap();
    browser.shows("[id='row entry:receipts'] .badge", "active").await;
    host.loader.remove("receipts").await.unwrap();
    browser.until("!document.getElementById('row entry:receipts')").await;

    host.root.shutdown().await.unwrap();
    browser.shows("#offline", "The host does not answer").await;
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn names_errors_and_logs_stay_text_on_every_page() {
    let named = format!("{SHOP}- {{ id: {}, name: flexible }}\n", json!(HOSTILE));
    let (_host, browser) = open(&named).await;
    for (page, selector) in [
        ("tree", ".name"),
        ("node?key=entry:payments", "#why"),
        ("logs", ".text"),
        ("graph", "svg title"),
        ("timeline?episode=0", ".gantt"),
    ] {
        browser.go(page).await;
        browser.shows(selector, HOSTILE).await;
        assert_eq!(browser.run("return document.querySelectorAll('main img').length").await, 0);
    }
    let parse_html =
        "try { document.body.innerHTML = '<b>'; return 'parsed' } catch { return 'refused' }";
    assert_eq!(browser.run(parse_html).await, "refused");
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_form_shows_an_error_at_its_field_and_the_diff_before_it_saves() {
    let (host, browser) = open(SHOP).await;
    browser.go("node?key=entry:db").await;
    browser.click("#configure").await;
    browser.shows("dialog .hint", "How many connections to keep.").await;
    browser.fill("[name=pool]", "70000").await;
    browser.click("#submit").await;
    browser.shows(".field:has(> * > [name=pool][aria-invalid]) > .error", "expected u16").await;

    browser.fill("[name=pool]", "16").await;
    browser.click("[name=password]").await;
    // As a paste would.
    browser.run(r"document.execCommand('insertText', false, 'swordfish\nsecond line')").await;
    browser.click("[aria-label='Remove this item']").await;
    browser.click("#submit").await;
    browser.shows(".diff .good", "pool: 16").await;
    browser.shows("#impact", "db, orders").await;
    assert_eq!(host.entries(), SHOP);

    browser.click("#submit").await;
    browser.shows("#config", "\"pool\": 16").await;
    let expected =
        SHOP.replace("pool: 8", "pool: 16").replace("hunter2", r#""swordfish\nsecond line""#);
    assert_eq!(host.entries(), expected.replace("      - { weight: 1, pin: 4242424 }\n", ""));
    let page = browser.client.source().await.unwrap();
    assert!(!SECRETS.iter().chain(&["swordfish"]).any(|secret| page.contains(secret)));
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn an_untouched_form_or_text_changes_nothing() {
    let (_host, browser) = open(SHOP).await;
    for (id, switches_to_text) in
        [("db", false), ("db", true), ("plain", false), ("console", false)]
    {
        browser.go(&format!("node?key=entry:{id}")).await;
        browser.shows("h1", id).await;
        browser.click("#configure").await;
        if switches_to_text {
            browser.click("#raw").await;
            browser.find("dialog textarea").await;
        }
        browser.click("#submit").await;
        browser.shows("dialog", "The file says this already.").await;
        browser.press(&Key::Escape).await;
        browser.until("!document.querySelector('dialog form')").await;
    }
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn an_edit_is_refused_if_the_file_changes_while_it_is_being_reviewed() {
    let (host, browser) = open(SHOP).await;
    browser.go("node?key=entry:db").await;
    browser.click("#disable").await;
    browser.shows("#impact", "Stops").await;
    host.append("# By hand.\n");
    browser.click("#submit").await;
    browser.shows("#stale", "nothing was saved").await;
    assert_eq!(host.entries(), format!("{SHOP}# By hand.\n"));
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn an_entry_is_added_moved_restarted_and_removed() {
    let (host, browser) = open(SHOP).await;
    browser.click("#add").await;
    browser.find("[name=Component]").await.select_by_label("flexible").await.unwrap();
    browser.fill("[name=Id]", "extra").await;
    browser.click("#submit").await;
    confirm(&browser).await;

    browser.click("[id='row entry:extra'] .name").await;
    browser.click("#move").await;
    browser.fill("[name=Group]", "shop").await;
    browser.click("#submit").await;
    confirm(&browser).await;
    browser.shows("[aria-label=Ancestors]", "shop").await;

    browser.click("#restart").await;
    confirm(&browser).await;
    browser.shows(".figures", "Restarts1").await;
    browser.click("#remove").await;
    confirm(&browser).await;
    browser.shows("main", "the system has no").await;
    assert_eq!(host.entries(), SHOP);
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_read_only_console_has_no_buttons_that_edit() {
    let host = Host::start_with("", SHOP, |options| options).await;
    let browser = Browser::open(&format!("{}#/node?key=entry:db", host.url)).await;
    browser.shows("h1", "db").await;
    browser.shows("#health", "Read-only").await;
    assert_eq!(browser.run("return document.querySelectorAll('main button').length").await, 0);
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn ten_thousand_entries_are_searched_and_opened_by_keyboard() {
    let (_host, browser) = open(&format!("{SHOP}{}", many_entries(10_000))).await;
    browser.shows("main", "1–100 of 10,0").await;
    browser.press("/").await;
    browser.press("e9998").await;
    browser.until("document.querySelectorAll('.tree > li').length === 1").await;
    browser.press(&Key::Down).await;
    browser.press(&Key::Enter).await;
    browser.shows("h1", "e9998").await;
    browser.go("graph").await;
    browser.shows("main", "Around").await;
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn the_graph_draws_a_cycle_and_a_missing_service_with_no_box_on_another() {
    let (_host, browser) = open(&format!("{SHOP}- {{ name: ping }}\n- {{ name: pong }}\n")).await;
    browser.go("graph").await;
    browser.shows("svg .missing", "Mailer").await;
    assert_eq!(browser.run("return document.querySelectorAll('.wire.cycle').length").await, 2);
    let overlaps = "const boxes = [...document.querySelectorAll('.box')].map((it) => it.getBBox());
        return boxes.some((a) => boxes.some((b) => a !== b && a.x === b.x && Math.abs(a.y - b.y) < a.height))";
    assert_eq!(browser.run(overlaps).await, false);
    browser.close().await;
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn every_page_fits_a_phone_and_the_theme_can_be_switched() {
    let host = Host::start(SHOP).await;
    let (origin, token) = host.origin_and_token();
    // Under a prefix, as behind a proxy.
    let browser = Browser::open(&format!("{origin}/ops/{token}")).await;
    browser.client.set_window_size(375, 700).await.unwrap();
    for (page, selector) in [
        ("tree", ".tree"),
        ("node?key=entry:orders", "#effects"),
        ("graph", ".box"),
        ("timeline", ".gantt"),
        ("logs", ".sourced"),
    ] {
        browser.go(page).await;
        browser.find(selector).await;
        let fits = "const { scrollWidth, clientWidth } = document.documentElement; return scrollWidth <= clientWidth";
        assert_eq!(browser.run(fits).await, true, "{page}");
    }
    let background = "return getComputedStyle(document.body).backgroundColor";
    let before = browser.run(background).await;
    browser.click("#theme").await;
    assert_ne!(browser.run(background).await, before);
    browser.close().await;
}
