"""The HTML report in headless Chromium."""

import json
import shutil
from itertools import combinations

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

from checker import draw, parse, verify
from dsl.printer import quoted
from tests.days import single_line
from tests.lines import SPECS, SPLIT_STATION, STATION
from tests.pictures import chromium

NAME = '</script><b>S&3</b> "Zürich" \\'
DAY = single_line(3, 18, 30)
SERIES = (
    (SPECS / "passing-loop.rail")
    .read_text()
    .split("assert")[0]
    .replace("Local {\n", "Local every 12 min count $ {\n")
)


@pytest.fixture(scope="module")
def browser():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("chromium and chromedriver are not installed")
    with chromium() as chrome:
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
    own = [bar for bar in find("#chart polygon") if bar.get_attribute("data-train") == NAME]
    ActionChains(browser).move_to_element(max(own, key=lambda bar: bar.rect["width"])).perform()
    name, state, section = find("#tooltip")[0].get_property("textContent").split("\n")
    assert (name, state[:4], state[8:], section) == (NAME, "08:0", ", 0 km/h", "section s1 -- s2")
    assert find("b") == []


def shown(find):
    """The range of time, in seconds."""
    ends = (text.split(":") for text in find("#range")[0].text.split(" to "))
    return [3600 * int(h) + 60 * int(m) + int(s) for h, m, s in ends]


def test_zoom_and_pan_change_the_time_and_keep_the_stations_in_place(page, browser):
    find = page(DAY)
    (start, end), graph = shown(find), find("#graphs svg")[0]
    places = [text.rect for text in find("#graphs .place")]
    find("#zoom-in")[0].click()
    first, last = shown(find)
    find("#zoom-in")[0].click()
    assert shown(find) == pytest.approx(
        [first + (last - first) / 6, last - (last - first) / 6], abs=2
    )
    for action, change in (
        (lambda do: do.scroll_from_origin(ScrollOrigin.from_element(graph), 0, -100), (1, -1)),
        (lambda do: do.drag_and_drop_by_offset(graph, -80, 0), (1, 1)),
        (lambda do: do.click(find("#earlier")[0]), (-1, -1)),
    ):
        before = shown(find)
        action(ActionChains(browser)).pause(0.2).perform()
        assert all(sign * (b - a) > 60 for sign, a, b in zip(change, before, shown(find)))
    assert [text.rect for text in find("#graphs .place")] == places != []
    find("#zoom-reset")[0].click()
    assert shown(find) == [start, end]


def test_finding_a_train_shows_it_everywhere_and_brings_out_the_blocking_times(page):
    find = page(DAY)
    assert len(find("#graphs polygon[fill$='24']")) == 0
    find("#find")[0].send_keys("up_12")
    assert {node.get_attribute("data-train") for node in find("#diagram .chosen")} == {"Up_12"}
    start, end = shown(find)
    assert start < 11 * 1800 + 120 < end < start + 2 * 3600
    assert len(find("#graphs polygon[fill$='24']")) > 0
    assert Select(find("#train")[0]).first_selected_option.text == "Up_12"
    assert "Up_12" in [train.get_attribute("data-train") for train in find("#plan .train")]
    assert len(find("#timetable tbody tr:not([hidden])")) == 5
    find("#find")[0].send_keys("x")
    assert (find("#found")[0].text, find("#diagram .chosen")) == ("No such train", [])


def test_a_tight_gap_leads_to_its_two_trains(page):
    find = page(DAY)
    shares = [int(cell.text[:-1]) for cell in find("#busiest-sections td:nth-child(3)")]
    assert shares == sorted(shares, reverse=True) and 100 >= shares[0] > shares[-1] > 0
    row = find("#tightest-gaps tbody tr")[0]
    _, follower, leader, *_, time = row.text.replace(" s ", " ", 1).split()
    row.click()
    assert {node.get_attribute("data-train") for node in find("#graphs .chosen")} == {
        follower,
        leader,
    }
    assert find("#range")[0].text[:8] <= time <= find("#range")[0].text[-8:]
    assert find("#plan .marked")


def test_the_platform_chart_follows_the_choice_of_station(page):
    find = page(DAY)
    Select(find("#station")[0]).select_by_visible_text("S2")
    rows = [text.get_property("textContent") for text in find("#chart .place")]
    assert rows == ["p2_1 -- q2_1", "p2_2 -- q2_2"]


def test_speed_against_distance_follows_the_choice(page):
    find = page(SPLIT_STATION)
    before = [line.get_attribute("points") for line in find("#speed polyline")]
    Select(find("#train")[0]).select_by_visible_text("IC 7")
    after = [line.get_attribute("points") for line in find("#speed polyline")]
    assert len(before) == len(after) == 2
    assert before[1] != after[1]


def test_speed_against_distance_shows_gradients_and_stops(page):
    find = page((SPECS / "ramp.rail").read_text())
    assert {"Yard", "22 ‰", "-6 ‰"} <= {text.text for text in find("#speed text")}
    assert len(find("#speed polygon")) == len(find("#speed .stop")) == 1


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
