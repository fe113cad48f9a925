"""Pages in a real Chromium, at a phone's width and at a desktop's."""

import os
import re
import shutil
from dataclasses import replace

import pytest
from reporting import outcome, protocol
from scripted import act, changed_vote, play, role, trust_table

from smtassert import report, schema
from smtassert.advice.findings import Caveat

NAMED = os.environ.get("SMTASSERT_BROWSER")
FOUND = [path for name in ("chromium", "chromium-browser") if (path := shutil.which(name))]
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
]
PHONE, DESKTOP = 390, 1280
LOWE = "runs/needham_schroeder"

# Each piece of text that reaches out of the window or out of its own box. A proof tree and a chart
# with many lanes scroll in a box of their own.
CUT_TEXT = """() => {
    const cut = [], texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        const parent = texts.currentNode.parentElement, range = document.createRange();
        range.selectNodeContents(texts.currentNode);
        const boxes = [parent.closest(".lane, .box, .caption, .band, .ending, td")];
        if (!parent.closest(".forest, .crowded")) boxes.push(document.documentElement);
        for (const outer of boxes.filter(Boolean).map(box => box.getBoundingClientRect()))
            for (const inner of range.getClientRects())
                if (inner.width && (inner.left < outer.left - 1 || inner.right > outer.right + 1))
                    cut.push(texts.currentNode.data);
    }
    return cut;
}"""
# Each long formula that is wrapped into a thin column.
THIN_FORMULAS = """() => [...document.querySelectorAll("code")]
    .filter(code => code.checkVisibility() && code.textContent.length > 30)
    .filter(code => code.getBoundingClientRect().width < 120).map(code => code.textContent)"""


@pytest.fixture(scope="module")
def browser():
    if not NAMED:
        pytest.importorskip(
            "playwright", reason="needs the browser extra: pip install '.[browser]'"
        )
        if not FOUND:
            pytest.skip("needs chromium on the PATH, or its path in SMTASSERT_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=NAMED or FOUND[0], args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    page = browser.new_page()

    def opened(text, width, *, scheme="light", unfold=False, name="page.html"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 700})
        page.emulate_media(color_scheme=scheme)
        page.goto((tmp_path / name).as_uri())
        if unfold:
            page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        return page

    yield opened
    page.close()


def checked(*names):
    files = [(protocol(n), [outcome(n, g) for g in range(len(protocol(n).goals))]) for n in names]
    return report.check_page(files)


def election_page():
    attack, caveat = (
        changed_vote(),
        Caveat("truthful", "roles.server", "it never lies", "corrupt it"),
    )
    qualified = replace(attack, verdict="holds", evidence=None, caveats=(caveat,))
    return report.check_page([(attack.protocol, [qualified, attack])])


def crowd(size):
    """A run of many agents, whose names and roles are long."""
    agents = [f"ReturningOfficer{number}" for number in range(size)]
    sessions = [{"role": "district_registration_office", "agent": agent} for agent in agents]
    sender = role(act("send", "{(id, {id}_shk(id, I), pk(id))}_sk(id)"))
    fields = {"roles": {"district_registration_office": sender}, "sessions": sessions}
    return play(schema.from_dict({"agents": agents, **fields}), *range(1, size + 1))


PAGES = {
    "election": election_page,
    "privacy": lambda: checked("privacy/foo_named_cast", "privacy/guessable"),
    "proofs": lambda: checked("logic/leak", LOWE),
    "trust": lambda: report.trust_page(trust_table()),
    "crowds": lambda: report.page("Crowds", [report.narrate(crowd(n)) for n in (5, 14)]),
}


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize("name", PAGES)
def test_nothing_is_cut_and_the_page_never_scrolls_sideways(show, name, width):
    page = show(PAGES[name](), width, unfold=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(CUT_TEXT) == []
    assert page.evaluate(THIN_FORMULAS) == []


def test_the_check_for_cut_text_finds_some(show):
    unwrapped = PAGES["election"]().replace(
        "</head>", "<style>* { text-wrap: nowrap }</style></head>"
    )
    assert show(unwrapped, PHONE).evaluate(CUT_TEXT)


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_each_row_of_the_summary_leads_to_its_goal(show, width):
    page = show(checked(LOWE), width)
    links = page.locator("table a").all()
    assert [link.inner_text() for link in links] == [goal.name for goal in protocol(LOWE).goals]
    assert links[0].bounding_box()["y"] < 200
    for link in links:
        link.click()
        title = page.locator(":target > .title")
        assert title.inner_text().startswith(link.inner_text())
        assert 0 <= title.bounding_box()["y"] < 700


def test_attacks_come_first_and_the_model_and_honest_runs_are_folded(show):
    page = show(checked(LOWE), DESKTOP)
    standings = [s.get_attribute("class") for s in page.locator("article > section").all()]
    assert standings == ["is-bad", "is-bad", "is-good", "is-good"]
    assert page.locator(".headline").first.bounding_box()["y"] < 500
    assert (page.locator(".chart").count(), page.locator(".chart:visible").count()) == (3, 2)
    assert not page.get_by_text("Role initiator").is_visible()
    page.get_by_text("The model:").click()
    assert page.get_by_text("Role initiator").is_visible()


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_a_cell_of_the_trust_table_leads_to_its_attack(show, width):
    page = show(report.trust_page(trust_table()), width)
    page.locator("td a", has_text="ATTACK").click()
    assert "changes V0's verified vote" in page.locator(":target .headline").inner_text()


def test_a_cell_of_a_notebooks_trust_table_unfolds_its_attack(show):
    page = show("<meta charset=utf-8>" + report.as_html(report.narrate(trust_table())), DESKTOP)
    assert not page.locator(".headline").is_visible()
    page.locator("td a", has_text="ATTACK").click()
    assert page.locator(".headline").is_visible()


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_lane_headers_stay_in_view_over_their_lifelines(show, width):
    page = show(checked("privacy/foo_named_cast"), width)
    page.add_style_tag(content="main { padding-bottom: 100vh }")
    page.locator(".move").last.evaluate("move => move.scrollIntoView({block: 'center'})")
    assert page.locator(".chart").bounding_box()["y"] < 0
    assert page.locator(".lanes").bounding_box()["y"] == pytest.approx(0, abs=1)
    arrow = page.locator(".arrow").first.bounding_box()
    lanes = [lane.bounding_box() for lane in page.locator(".lane").all()]
    middles = [lane["x"] + lane["width"] / 2 for lane in lanes]
    for end in (arrow["x"], arrow["x"] + arrow["width"]):
        assert min(abs(end - middle) for middle in middles) < 2


def test_a_key_is_a_subscript_and_a_formula_is_still_copied_as_notation(show):
    page = show(checked(LOWE), DESKTOP)
    formula = page.locator(".caption code").first
    key, whole = formula.locator("sub").bounding_box(), formula.bounding_box()
    assert formula.locator("sub").inner_text() == "pk(I)"
    assert key["y"] + key["height"] / 2 > whole["y"] + whole["height"] / 2 + 1
    assert formula.locator(".unseen").bounding_box()["width"] == 0
    formula.select_text()
    assert page.evaluate("getSelection().toString()") == "{(na_1, A)}_pk(I)"


def colour(page, selector, part="color"):
    """Red, green, blue and opacity, each from 0 to 1."""
    text = page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{part}")
    numbers = [float(number) for number in re.findall(r"[\d.]+", text)]
    return [n / 255 if text.startswith("rgb") else n for n in numbers[:3]] + (numbers[3:] or [1])


def luminance(channels):
    linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_has_contrast_and_an_expected_attack_is_red_in_both_schemes(show, scheme):
    privacy = checked("privacy/guessable")
    for text, selectors in (
        (election_page(), ["p", "code", ".quiet", ".note", ".qualified", ".caption"]),
        (privacy, [".first", ".second", ".good", ".bad"]),
    ):
        page = show(text, DESKTOP, scheme=scheme)
        paper = colour(page, "html", "backgroundColor")[:3]
        assert (luminance(paper) < 0.1) == (scheme == "dark")
        assert colour(page, ".lanes", "backgroundColor")[:3] == paper
        for selector in selectors:
            *ink, opacity = colour(page, selector)
            seen = [opacity * i + (1 - opacity) * p for i, p in zip(ink, paper, strict=True)]
            low, high = sorted(map(luminance, (seen, paper)))
            assert (high + 0.05) / (low + 0.05) >= 4.5, selector
    red, green, *_ = colour(page, "section.is-bad .badge")
    assert red > 2 * green


@pytest.mark.parametrize("drawn", [changed_vote, lambda: crowd(9)])
def test_no_label_of_a_picture_leaves_it_or_meets_another(show, drawn):
    page = show(report.chart(drawn()), DESKTOP, name="chart.svg")
    boxes = page.evaluate(
        "[...document.querySelectorAll('text')].map(t => t.getBoundingClientRect().toJSON())"
    )
    width = page.evaluate("document.documentElement.width.baseVal.value")
    assert all(box["left"] >= 0 and box["right"] <= width for box in boxes)
    for index, box in enumerate(boxes):
        level = [other for other in boxes[:index] if abs(other["top"] - box["top"]) < 8]
        assert all(o["right"] <= box["left"] or box["right"] <= o["left"] for o in level)
