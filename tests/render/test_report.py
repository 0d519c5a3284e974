"""The HTML report in headless Chromium."""

import json
import shutil
from itertools import combinations

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from checker import draw, parse, verify
from dsl.printer import quoted
from tests.lines import SPECS, SPLIT_STATION, STATION

NAME = '</script><b>S&3</b> "Zürich" \\'
SERIES = (
    (SPECS / "passing-loop.rail")
    .read_text()
    .split("assert")[0]
    .replace("Local {\n", "Local every 12 min count $ {\n")
)


@pytest.fixture(scope="module")
def browser():
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("chromium and chromedriver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for argument in (
        "--headless=new",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--window-size=1500,2200",
    ):
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture
def page(browser, tmp_path):
    """Opens a spec's report. Afterwards, nothing may have been logged or fetched."""
    path = tmp_path / "report.html"

    def show(text, solve=verify):
        draw(spec := parse(text), solve(spec), to=path)
        browser.get_log("performance")
        browser.get(path.as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    yield show
    assert browser.get_log("browser") == []
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    urls = {
        e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"
    }
    assert {url for url in urls if not url.startswith(("data:", "chrome"))} == {path.as_uri()}


def test_the_slider_moves_trains_and_lights_sections(page, browser):
    find = page(SPLIT_STATION)
    (slider,) = find("#slider")
    slider.send_keys(Keys.HOME)
    assert find("#plan .train") == find("#plan .held") == []

    def at(time):
        browser.execute_script(
            "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))",
            slider,
            time,
        )
        return {
            train.get_attribute("data-train"): train.rect["x"] for train in find("#plan .train")
        }

    early, standing = at(8 * 3600 + 10), at(8 * 3600 + 270)
    assert (list(early), sorted(standing)) == (["RB1"], ["IC 7", "RB1", "RB2"])
    assert early["RB1"] < standing["RB2"] < standing["RB1"]
    assert find("#now")[0].text == "08:04:30"
    assert len(find("#plan .held")) == 3


def test_hover_tells_train_time_speed_and_section(page, browser):
    find = page(SPLIT_STATION.replace('"IC 7"', quoted(NAME)))
    own = [
        band for band in find("#diagram polygon.reach") if band.get_attribute("data-train") == NAME
    ]
    ActionChains(browser).move_to_element(max(own, key=lambda band: band.rect["width"])).perform()
    name, state, section = find("#tooltip")[0].get_property("textContent").split("\n")
    assert (name, state[:4], state[8:], section) == (NAME, "08:0", ", 0 km/h", "section s1 -- s2")
    assert find("b") == []


def test_zoom(page, browser):
    find = page(STATION)

    def width():
        return browser.execute_script(
            "return document.getElementById('diagram').viewBox.baseVal.width"
        )

    whole = width()
    find("#zoom-in")[0].click()
    assert width() == pytest.approx(whole / 1.5)
    ActionChains(browser).scroll_from_origin(
        ScrollOrigin.from_element(find("#diagram")[0]), 0, -100
    ).perform()
    assert width() < whole / 1.6
    find("#zoom-reset")[0].click()
    assert width() == whole


def test_speed_against_distance_follows_the_choice(page):
    find = page(SPLIT_STATION)
    before = [line.get_attribute("points") for line in find("#speed polyline")]
    Select(find("#train")[0]).select_by_visible_text("IC 7")
    after = [line.get_attribute("points") for line in find("#speed polyline")]
    assert len(before) == len(after) == 2
    assert before[1] != after[1]


def test_a_spec_alone_shows_its_plan(page):
    find = page(STATION, lambda _: None)
    assert find("#plan")[0].is_displayed()
    assert not find("#slider")[0].is_displayed()


@pytest.mark.parametrize("pairs", [8, 25])
def test_no_labels_collide(page, browser, pairs):
    page(SERIES.replace("$", str(pairs)))
    labels = browser.execute_script(
        "return [...document.querySelectorAll('svg text')]"
        ".map(t => [t.textContent, t.getBoundingClientRect()])"
    )
    assert {f"Up_{i + 1}" for i in range(pairs)} <= {text for text, _ in labels}
    for (one, a), (other, b) in combinations(labels, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
        assert min(across, down) <= 1, (one, other)
