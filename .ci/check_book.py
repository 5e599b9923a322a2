"""Finds what mdBook lets pass: dead links, empty includes, and code that no test can reach."""

import re
import sys
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

SOURCE, BUILT = Path("book/src"), Path("book/book")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links = set(), []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.ids.add(attributes.get("id"))
        self.links += [attributes[name] for name in ("href", "src") if attributes.get(name)]


def dead_links(path, links):
    for link in links:
        url = urlsplit(link)
        if url.scheme:
            continue
        target = path.parent / unquote(url.path) if url.path else path
        if not target.exists():
            yield f"{path}: nothing at {link}"
        elif url.fragment and target.suffix == ".html" and url.fragment not in Page(target).ids:
            yield f"{path}: no heading at {link}"


def stale_code(path):
    text = path.read_text(encoding="utf-8")
    for language, body in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        if language != "sh" and not re.fullmatch(r"(\{\{#include \S+\}\}\n)+", body):
            yield f"{path}: a `{language}` block is not included from a tested file"
    for file, anchor in re.findall(r"\{\{#include ([^:}]+):([a-z]\w*)\}\}", text):
        included = (path.parent / file).read_text(encoding="utf-8")
        if not re.search(rf"ANCHOR: {anchor}\n.*\S.*ANCHOR_END: {anchor}\n", included, re.S):
            yield f"{path}: {file} has no anchor `{anchor}`"


def problems():
    for path in sorted(SOURCE.rglob("*.md")):
        yield from stale_code(path)
        built = BUILT / path.relative_to(SOURCE).with_suffix(".html")
        if built.exists():
            yield from dead_links(built, Page(built).links)
        elif path.name != "SUMMARY.md":
            yield f"{path}: not in SUMMARY.md"
    readme = Path("README.md")
    yield from dead_links(readme, re.findall(r"\]\(([^)]+)\)", readme.read_text(encoding="utf-8")))


sys.exit("\n".join(problems()) or None)
