"""Headless Chromium, and a hand for the chart of a schedule."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.common.action_chains import ActionChains

_FLAGS = "headless disable-gpu disable-background-networking disable-component-update window-size=1400,1600"
_MIDDLE_OF_A_BAR = """
const { view, sheet } = planChart, task = arguments[0], box = sheet().canvas.getBoundingClientRect();
const [left, right] = sheet().span(task), row = view.rows.findIndex((own) => own.tasks.includes(task));
return [(left + right - box.width) / 2, sheet().top(row) + (sheet().rowHeight - box.height) / 2];
"""


def chromium():
    """None if it is not installed."""
    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (program and driver):
        return None
    options = webdriver.ChromeOptions()
    options.binary_location = program
    # Chromium will not start as root, as in a container, with its sandbox on.
    for flag in _FLAGS.split() + ["no-sandbox"] * (getattr(os, "geteuid", lambda: 1)() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(path.as_uri())

    def __getitem__(self, selector):
        return self.browser.find_element("css selector", selector)

    def ask(self, expression):
        """After the next frame has been drawn."""
        names = "const { view, tasks, sheet } = planChart;"
        return self.browser.execute_async_script(
            f"{names} requestAnimationFrame(() => arguments[0]({expression}));"
        )

    def at(self, x, y):
        """From the middle of the chart."""
        return ActionChains(self.browser, duration=0).move_to_element_with_offset(self["#chart"], x, y)

    def on_bar(self, task):
        return self.at(*self.browser.execute_script(_MIDDLE_OF_A_BAR, task))

    def on_name(self, row):
        return self.at(*self.ask(f"[10 - sheet().width / 2, sheet().top({row}) + 8 - sheet().height / 2]"))

    def hint(self, action):
        action.perform()
        return self["#hint"].text

    def span(self):
        return self.ask("[view.from, view.to]")

    def rows(self):
        return dict(self.ask("view.rows.map((row) => [row.name, row.tasks.length])"))

    def assert_is_sound(self):
        assert self.browser.execute_script("return performance.getEntriesByType('resource')") == []
        log = self.browser.get_log("browser")
        assert [
            entry for entry in log if "getImageData" not in entry["message"]
        ] == []  # the tests read pixels
