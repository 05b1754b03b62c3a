"""The live page of a running daemon, in a real browser."""

import json
import re

import pytest
from geolocd.demo.broker import EmbeddedBroker
from playwright.sync_api import expect

from tests.support.browser import chromium
from tests.support.daemon import PATIENCE_S, Pipeline, tweets

MARKUP = "<img src=x onerror=alert(1)>"
# The share of a canvas that is mostly red, as estimates and densities are drawn.
RED_SHARE = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, at) => at % 4 === 0 && red > data[at + 2] + 60).length / (data.length / 4);
}"""

expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def daemon(browser, tmp_path_factory):
    with EmbeddedBroker() as broker, Pipeline(broker.address, tmp_path_factory.mktemp("page")) as pipeline:
        windows = {"training": "10m", "test": "10m", "stride": "10m", "min_tweets": 500, "idle_timeout": "1s"}
        pipeline.configure(schedule=windows, metrics={"subdivisions_of": ["JP"]}).produce(tweets(900).values())
        daemon = pipeline.start().wait_until_ready()
        pipeline.produce(tweets(100, seed=2).values())
        yield daemon


@pytest.fixture
def page(browser, daemon):
    """It fails a test in which a script breaks, or anything is asked of another server."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE_S * 1000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog) or dialog.dismiss())
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda request: request.url.startswith(daemon.url) or faults.append(request.url))
    yield page
    page.close()
    assert faults == []


@pytest.mark.parametrize("width", [1280, 360], ids=["desktop", "phone"])
def test_every_part_shows_and_fits(page, daemon, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(daemon.url)
    expect(page.locator("#status")).to_have_text("Ready")
    expect(page.locator("#model")).to_contain_text("In use: 20240101T0000Z-")
    expect(page.locator("#timeline .window.current").first).to_be_visible()
    expect(page.locator("#calibration .dot")).to_have_count(10)
    expect(page.locator("#accuracy")).to_contain_text("lay in their 90% region")
    expect(page.locator("#lag")).to_have_text("0")
    expect(page.locator("#rate-chart .line")).to_have_count(1)
    expect(page.locator("#latest tr").first).to_be_visible()
    assert page.locator("#map").evaluate(RED_SHARE) > 0
    expect(page.locator("#busiest")).to_contain_text(re.compile(r"United States \(US\).*\(JP-13\)"))
    expect(page.locator("#places-note")).to_contain_text("plain sum")
    assert page.locator("#places").evaluate(RED_SHARE) > 0.01

    page.get_by_label("Profile location").fill("東京")
    page.get_by_role("button", name="Locate").click()
    expect(page.locator("#verdict")).to_contain_text(re.compile(r"^[^.]*Japan \(\d+%\).*JP"))
    expect(page.locator("#evidence td").first).to_have_text("東京")
    assert 0 < page.locator("#density").evaluate(RED_SHARE) < 0.5
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    page.get_by_label("Profile location").fill("zzzz")
    page.get_by_role("button", name="Locate").click()
    expect(page.locator("#verdict")).to_contain_text("knows none of these words")


def test_users_text_stays_text(page, daemon):
    """No tokenizer lets markup into an n-gram today, so it is put into the daemon's answers on their way."""

    def with_markup(route):
        reply = route.fetch()
        body = re.sub(r'"(ngram|name|input)":"[^"]*"', lambda key: f'"{key[1]}":{json.dumps(MARKUP)}', reply.text())
        route.fulfill(response=reply, body=body)

    page.route(re.compile(r"/page/(state|try)"), with_markup)
    page.goto(daemon.url)
    page.get_by_label("Text").fill(f"London {MARKUP}")
    page.get_by_role("button", name="Locate").click()
    for part in ("#input", "#latest", "#verdict", "#evidence"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("img").count() == 0
    page.unroute_all(behavior="ignoreErrors")


def test_it_says_when_the_daemon_has_gone(page, daemon):
    page.goto(daemon.url)
    expect(page.locator("#status")).to_have_text("Ready")
    page.context.set_offline(True)
    expect(page.locator("#status")).to_have_text("Unreachable")
