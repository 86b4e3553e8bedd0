"""Every control of a schedule's page, in a real browser. The tasks are numbered as the rows of `monday`."""

import base64
import datetime

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select

import jaxopt_cells as jc
from tests import ROOT
from tests.browser import Page


@pytest.fixture
def opened(browser, tmp_path):
    pages = []

    def open_page(result):
        result.report(tmp_path / "plan.html")
        pages.append(Page(browser, tmp_path / "plan.html"))
        return pages[-1]

    yield open_page
    pages[-1].assert_is_sound()


@pytest.fixture
def page(opened, monday):
    return opened(monday)


def test_it_begins_with_what_a_planner_asks(page):
    text = page["body"].text
    assert "Late orders\n1 of 2\n10 h in all" in text
    assert "Bottleneck\nsaw\nbusy for 60% of its open time" in text
    assert "late 10 h Mon 4 Jan 2027 Tue 5 Jan 2027, 10:00" in page["#late"].text
    assert text.index("Bottleneck") < text.index("Plan\n") < text.index("Loads") < text.index("evaluations")
    page["section summary:has(h2)"].click()
    assert "2027-01-05T10:00" in page["section details:has(h2)"].text


def test_pointing_gives_details(page):
    hint = page.hint(page.on_bar(2))
    assert hint.startswith(
        "late, step 20\non: mill #2, with fitter\nstart: Mon 4 Jan 14:00\nend: Tue 5 Jan 10:00"
    )
    assert "duration: 4 h\ndone at Tue 5 Jan 10:00, due Mon 4 Jan, late by 10 h\nquantity: 2" in hint
    assert page.hint(page.on_bar(4)).startswith("changeover to y")
    assert page.hint(page.on_name(0)) == "saw\ntasks: 2\nworking: 5 h\nutilisation: 60%"
    assert page.hint(ActionChains(page.browser, duration=0).move_to_element(page["h1"])) == ""


def test_buttons_wheel_keys_and_dragging_zoom_and_pan(page):
    whole = page.span()
    page["#zoom-in"].click()
    first, last = page.span()
    assert (last - first) * 1.6 == pytest.approx(whole[1])
    page.at(0, 0).click_and_hold().move_by_offset(-100, 0).release().perform()
    assert page.span()[0] > first
    assert not page["#details"].is_displayed()
    page["#zoom-out"].click()
    assert page.span() == pytest.approx(whole)
    chart = ScrollOrigin.from_element(page["#chart"])
    ActionChains(page.browser).scroll_from_origin(chart, 0, -300).perform()
    assert page.span() == pytest.approx(whole)
    ActionChains(page.browser).key_down(Keys.CONTROL).scroll_from_origin(chart, 0, -300).key_up(
        Keys.CONTROL
    ).perform()
    first, last = page.span()
    assert last - first == pytest.approx(whole[1] / 2)
    page["#chart"].send_keys(Keys.ARROW_LEFT)
    assert page.span()[0] < first
    page["#chart"].send_keys("0")
    assert page.span() == pytest.approx(whole)
    page["#chart"].send_keys("++-")
    assert page.span()[0] > 0
    page["#fit"].click()
    assert page.span() == pytest.approx(whole)


def test_two_fingers_zoom(page):
    box = page.ask("sheet().canvas.getBoundingClientRect().toJSON()")
    for kind, apart in (("touchStart", 50), ("touchMove", 100), ("touchMove", 200), ("touchEnd", None)):
        points = [{"x": 700 + side * apart, "y": box["y"] + 80} for side in (-1, 1)] if apart else []
        page.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    first, last = page.span()
    assert last - first < 15


def test_lanes_filters_and_search(page):
    assert page.rows() == {"saw": 3, "mill #1": 1, "mill #2": 1}
    Select(page["#lanes"]).select_by_value("worker")
    assert page.rows() == {"fitter": 1}
    Select(page["#lanes"]).select_by_value("job")
    assert page.rows() == {"first": 1, "late": 2, "free": 1}
    page["#only-late"].click()
    assert (page.rows(), page["#count"].text) == ({"late": 2}, "2 tasks of 1 job")
    page["#only-late"].click()
    page["#search"].send_keys("MILL")
    assert (page.rows(), page["#count"].text) == ({"late": 2, "free": 1}, "2 tasks of 2 jobs")
    page["#search"].send_keys(" fre", Keys.ENTER)
    assert page["#details h3"].text == "free: done at Mon 4 Jan 10:00"
    assert page.span()[1] < 5


def test_a_click_lights_the_route_and_tells_why_the_job_is_late(page):
    page.on_bar(1).click().perform()
    assert page.ask("[...view.lit]") == [1, 1, 1, 0, 1]
    assert [row.split(" Mon")[0] for row in page["#chain tbody"].text.splitlines()] == [
        "late, step 20 its step before; paused for 16 h of closed time mill #2",
        "late, step 10 saw saw",
        "changeover to y saw saw",
        "first, step 1 the start of the plan saw",
    ]
    assert "step 20 mill #2, with fitter" in page["#route"].text
    page["#chain tr:last-child button"].click()
    assert (
        page["#details h3"].text
        == "first: done at Mon 4 Jan 11:00, due Mon 4 Jan, on time with 13 h to spare"
    )
    page["#chart"].send_keys(Keys.ESCAPE)
    assert (page.ask("view.lit"), page["#details"].is_displayed()) == (None, False)
    page["#late button"].click()
    assert page["#details h3"].text.startswith("late: ")


def colour_at(page, time, row):
    place = f"sheet().x({time}), sheet().top({row}) + 8"
    return page.ask(f"[...sheet().pen.getImageData({place}, 1, 1).data].slice(0, 3)")


def test_closed_time_is_shaded_and_the_shortest_bar_is_drawn(opened, monday):
    page = opened(monday)
    assert (colour_at(page, 5.1, 1), max(colour_at(page, 15.1, 1)) < 245) == ([255] * 3, True)
    times = {"long": 10**6, "short": 1}
    jobs = [
        {"name": n, "release": 123_456, "operations": [{"machine": n, "time": t}]} for n, t in times.items()
    ]
    page = opened(jc.solve(jc.JobShop(jobs=jobs)))
    assert (
        min(page.ask("[...sheet().pen.getImageData(sheet().span(1)[0], sheet().top(1) + 8, 1, 1).data]"))
        < 200
    )
    assert "Makespan\n1,123,456" in page["#answers"].text


def test_what_moved_is_told_and_can_be_shown_alone(opened, tuesday):
    page = opened(tuesday)
    assert "Moved\n2 operations\nplanned again from Mon 4 Jan 2027, 09:00" in page["#answers"].text
    assert "late 10 1 h later" in page["#moves"].text
    page["#only-moved"].click()
    assert sum(page.rows().values()) == 3
    assert "was: Mon 4 Jan 12:00" in page.hint(page.on_bar(1))


def test_a_narrow_screen_needs_no_sideways_scrolling(page):
    metrics = {"width": 380, "height": 800, "deviceScaleFactor": 2, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        page["#late button"].click()
        assert page.ask("document.documentElement.scrollWidth") <= 380
        assert page.ask("sheet().width - sheet().left") > 200
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_many_lanes_scroll_and_all_are_printed(opened):
    page = opened(jc.solve(jc.generate("job-shop", jobs=150, machines=3), iterations=0))
    Select(page["#lanes"]).select_by_value("job")
    page.at(0, 0).click_and_hold().move_by_offset(0, -200).release().perform()
    page.ask("0")
    assert page.ask("sheet().firstRow") > 5
    assert base64.b64decode(page.browser.print_page()).startswith(b"%PDF")
    assert len(page.browser.find_elements("css selector", "#printed canvas")) == 5


def chosen(page, name):
    page["#search"].clear()
    page["#search"].send_keys(name, Keys.ENTER)
    return page["#details"].text


def test_every_finish_that_is_shown_is_the_plan_s(opened):
    fields = jc.generate("shop", jobs=12).to_dict()
    del fields["format"], fields["model"]
    for job in fields["jobs"][::2]:
        job["operations"][-1]["wait"] = 120
    result = jc.solve(jc.Shop(**fields), iterations=0)
    page = opened(result)
    for row in result.solution["jobs"]:
        date = datetime.datetime.fromisoformat(row["finish_at"])
        finish = f"{date:%a} {date.day} {date:%b %H:%M}"
        assert chosen(page, row["job"]).startswith(f"{row['job']}: done at {finish}")
        assert finish in page["#route tbody tr:last-child"].text


def test_a_breakdown_is_named_as_the_reason(opened):
    monday = jc.solve(jc.read(ROOT / "examples/planner/orders.xlsx"), iterations=0)
    shop = jc.read(ROOT / "examples/planner/tuesday.xlsx")
    result = jc.solve(shop, start=monday, now="2027-01-05T08:00", iterations=0)
    page, late = opened(result), [row["job"] for row in result.solution["jobs"] if row["late"]]
    assert late
    for name in late:
        assert "is down from Tue 5 Jan 08:00 to Thu 7 Jan 12:00" in chosen(page, name)


def test_an_exact_name_wins_and_a_phrase_stays_together(opened):
    machines = {"A-10": "Mill 1", "A-12": "Mill 1", "A-1": "Mill 2"}
    jobs = [{"name": name, "operations": [{"machine": own, "time": 5}]} for name, own in machines.items()]
    page = opened(jc.solve(jc.Shop(jobs=jobs), iterations=0))
    for query, count in (("Mill 2", 1), ("ill 2", 1), ("A-1", 1), ("a-", 3), ("mill 1 a-12", 1)):
        chosen(page, query)
        assert page["#count"].text.startswith(f"{count} task")
    assert chosen(page, "A-1").startswith("A-1:")


def test_an_order_that_may_be_late_is_headed_by_its_chance(opened):
    jobs = [{"name": "A", "due": 100, "deadline": 120, "operations": [{"machine": "M", "time": 100}]}]
    page = opened(jc.solve(jc.Shop(jobs=jobs, cv=0.5, criterion="expected"), iterations=0))
    heading = chosen(page, "A").splitlines()[0]
    assert "with a chance of 60%" in heading
    assert "on time" not in heading
    assert "Least likely deadline" in page["#answers"].text


def test_a_search_answers_at_once_and_in_view_on_a_phone(page):
    metrics = {"width": 380, "height": 700, "deviceScaleFactor": 2, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    try:
        page["#search"].send_keys("late")
        assert "it waits 4 h in the queue at saw, behind first" in page["#found"].text
        assert 0 < page.ask("document.getElementById('found').getBoundingClientRect().bottom") < 350
        assert "Scroll the table for all 6 columns." in page["body"].text
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_one_machines_day_is_a_list_that_prints_alone(page):
    page["#search"].send_keys("saw")
    assert page["#day-list"].text.splitlines()[:3:2] == [
        "saw, Mon 4 Jan",
        "08:00 11:00 first step 1 3 h saw Mon 4 Jan",
    ]
    Select(page["#day-lane"]).select_by_visible_text("fitter")
    Select(page["#day-date"]).select_by_visible_text("Tue 5 Jan")
    assert "Mon 4 Jan 14:00 10:00 late step 20" in page["#day-list"].text
    page.browser.execute_script("window.print = () => {}")
    page["#print-day"].click()
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        assert page["body"].text.splitlines()[1:3] == ["One day's work", "fitter, Tue 5 Jan"]
        assert "Loads" not in page["body"].text
    finally:
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


def test_the_focus_is_kept_and_the_controls_agree_with_the_chart_after_back(page):
    page["#late button"].send_keys(Keys.ENTER)
    page["#chain tr:last-child button"].send_keys(Keys.ENTER)
    assert page.ask("document.activeElement.id") == "details"
    page["#details"].send_keys(Keys.ESCAPE)
    assert page.ask("document.activeElement.id") == "chart"
    Select(page["#lanes"]).select_by_value("job")
    page["#only-late"].click()
    page.browser.execute_script("addEventListener('unload', () => {})")  # so that the page is loaded anew
    page.browser.get("about:blank")
    page.browser.back()
    page.browser.execute_async_script("setTimeout(arguments[0], 50)")
    assert (page["#only-late"].is_selected(), page.rows()) == (True, {"late": 2})


def test_begun_work_and_breakdowns_have_their_own_look_and_the_title_names_the_file(opened, tuesday):
    page = opened(tuesday)
    assert colour_at(page, 0.9, 0) == [0x8F, 0xA3, 0xB8]
    red, green, _ = colour_at(page, 1.8, 0)
    assert red > green + 10
    assert "first 1 ends 1 h later" in page["#moves"].text
    opened(jc.solve(jc.read(ROOT / "examples/planner/orders.xlsx"), iterations=0))
    assert page.browser.title == "Plan for orders.xlsx"
