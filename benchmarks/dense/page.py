"""The report's page in a real browser."""

import shutil
import time
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from benchmarks import peer
from benchmarks.lab import Lab, Workload
from benchmarks.measure import Figures, duration, megabytes
from benchmarks.tables import read_table

_BROWSERS = ("chromium", "chromium-browser", "google-chrome")
_PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def page(lab: Lab) -> Figures:
    """The time that each city's report.html takes to open, and that it holds everyone to call."""
    rows = []
    with sync_playwright() as playwright:
        installed = next(filter(None, map(shutil.which, _BROWSERS)), None)
        browser = playwright.chromium.launch(executable_path=installed)
        for name in lab.cities:
            city = lab.city(name, filtered=True)
            city.checked_screen()
            calls = read_table(city.report / "call-list.csv")
            to_call = set(calls.loc[~calls["priority"].isin(["Notify", "Done"]), "person_id"])
            seconds = median(_open(browser, city, to_call) for _ in range(lab.repeats))
            size = (city.report / "report.html").stat().st_size
            rows.append([f"`{name}`", duration(seconds), megabytes(size), len(to_call)])
        note = (
            f"From the file to the painted call list, in a new tab of Chromium {browser.version}."
        )
    return Figures("The page", ["City", "Time to open", "Size", "People to call"], rows, note)


def _open(browser: Browser, city: Workload, to_call: set[str]) -> float:
    with browser.new_page() as tab:
        began = time.perf_counter()
        tab.goto((city.report / "report.html").as_uri(), timeout=0)
        tab.wait_for_selector("#call-list tbody tr")
        tab.evaluate(_PAINTED)
        seconds = time.perf_counter() - began
        if missing := to_call - set(tab.evaluate("people.map((person) => person.id)")):
            raise peer.WrongResult(f"The page lacks {len(missing):,} of the people to call.")
    return seconds
