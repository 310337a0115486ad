"""Working the calls."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from sicd_core.care.forget import Person, forget
from sicd_core.casework.directory import add_details
from sicd_core.casework.load import load_casework
from sicd_core.casework.outcomes import list_outcomes
from sicd_core.model.cases import Case
from sicd_core.model.casework import Details
from sicd_core.operation import register
from sicd_core.privacy import audit
from sicd_core.privacy.pseudonyms import stored_id
from tests.desk.web import chromium, log_in, parsed, text_of
from tests.report.builders import AWKWARD_IDS, NOON, pair

MARKUP = '<img src=x onerror="document.title=1">{{ 7 * 7 }}'


def cards(page):
    return {form.fields["person_id"]: form for form in page.xpath("//form[@data-card]")}


def calls(user, view="open"):
    return cards(user.read(f"/desk/calls?view={view}"))


def test_the_most_urgent_come_first_with_name_phone_and_evidence(desk):
    add_details({"007": Details("Ana Núñez", "+34 (0)600 11 22 33 ext. 4")}, desk.settings)
    desk.shelve("nightly", pair("C1", "7", 40), pair("C1", "007", 200), pair("C2", "007", 20))
    found = calls(desk.ivan)
    assert list(found) == ["007", "7"]
    assert found["007"].xpath(".//a[@class='phone']/@href") == ["tel:+34600112233"]
    for words in ("High", "Ana Núñez", "Case C1 3 h 20 min together", "Case C2 20 min", "13:00"):
        assert words in text_of(found["007"])
    search = desk.ivan.read("/desk/calls").get_element_by_id("search")
    for text in ("ana nunez", "60011", "c2"):
        assert list(cards(parsed(desk.ivan.submit(search, search=text)))) == ["007"]


def test_an_outcome_ends_a_call_or_leaves_it_open_and_can_be_undone(desk):
    desk.shelve("nightly", *(pair("C1", name, 60) for name in "abcd"))
    buttons = ["Reached, a contact", "Not a contact", "No answer", "Became a case"]
    for form, button in zip(calls(desk.ivan).values(), buttons, strict=True):
        desk.ivan.submit(form, button, note=f"on {button}")
    assert list(calls(desk.ines)) == list(calls(desk.ines, "unanswered")) == ["c"]
    done = calls(desk.ines, "done")
    assert "Not a contact (C1) · ivan" in text_of(done["b"])
    assert "on Not a contact" in text_of(done["b"])
    assert parsed(desk.ines.submit(done["d"], "Add the case")).forms[0].fields["person_id"] == "d"

    desk.shelve(
        "nightly", *(pair("C1", name, 60) for name in "abcd"), casework=load_casework(desk.settings)
    )
    assert list(calls(desk.ines)) == ["c"]
    desk.ines.submit(calls(desk.ines, "done")["b"], "Undo")
    assert set(calls(desk.ivan)) == {"b", "c"}
    acts = {(entry["action"], entry["actor"]) for entry in audit.entries(desk.settings)}
    assert {("record outcome", "ivan"), ("retract outcomes", "ines")} <= acts


def test_two_people_at_once_lose_nothing(desk):
    desk.shelve("nightly", pair("C1", "a"), pair("C2", "a"))

    def call(user):
        return user.submit(form[user], "No answer", note=f"note {id(user)}")

    form = {user: calls(user)["a"] for user in (desk.ivan, desk.ines)}
    with ThreadPoolExecutor() as pool:
        assert all(answer.is_redirect for answer in pool.map(call, form))
    assert len(list_outcomes(desk.settings)) == 4
    assert all(f"note {id(user)}" in text_of(calls(desk.omar)["a"]) for user in form)


def test_an_outcome_covers_only_the_ticked_cases_and_what_was_on_the_page(desk):
    desk.shelve("nightly", pair("C1", "a", 60), pair("C2", "a"), pair("C1", "b"), hours_ago=24)
    stale = calls(desk.ivan)
    later = pair("C1", "b", start=NOON + timedelta(days=3))
    desk.shelve("nightly", pair("C1", "a", 60), pair("C2", "a"), later)
    first_case = stale["a"].xpath(".//*[@name='about']/@value")[0]
    refused = desk.ivan.submit(stale["a"], "Reached, a contact", about=[], note="typed")
    assert (refused.status_code, cards(parsed(refused))["a"].fields["note"]) == (422, "typed")
    desk.ivan.submit(stale["a"], "Reached, a contact", about=first_case)
    desk.ivan.submit(stale["b"], "Reached, a contact")
    now = calls(desk.ivan)
    assert set(now) == {"a", "b"}
    assert now["a"].xpath(".//summary/b/text()") == ["Case C2"]


def test_an_outcome_notes_what_was_shown_and_a_blocked_person_is_not_called(desk):
    desk.shelve("nightly", pair("C1", "a", 60), pair("C1", "b"))
    desk.ivan.submit(calls(desk.ivan)["a"], "Not a contact")
    [logged] = list_outcomes(desk.settings)
    assert logged.outcome.shown == ((NOON.timestamp(), NOON.timestamp() + 3600),)
    forget(Person.named("b", desk.settings), desk.settings, block=True)
    assert list(calls(desk.ivan)) == []


def test_cases_that_are_folded_away_stay_open(desk):
    desk.shelve("nightly", *(pair(f"C{n}", "a", 100 - n) for n in range(8)))
    desk.ivan.submit(calls(desk.ivan)["a"], "Not a contact")
    form = calls(desk.ivan)["a"]
    assert form.xpath(".//summary/b/text()") == ["Case C6", "Case C7"]
    assert "(C0, C1, C2 and 3 more)" in text_of(form)
    desk.ivan.submit(form, "Undo")
    assert list_outcomes(desk.settings) == []


def test_the_list_is_the_last_night_and_what_came_since(desk):
    desk.shelve("nightly", pair("C0", "earlier night"), hours_ago=30)
    desk.shelve("case", pair("C0", "earlier case"), hours_ago=20)
    desk.shelve("place", pair("Bar", "at the bar", 25), hours_ago=20)
    night = [pair("C1", "before a correction"), pair("C2", "kept", 20), pair("C3", "released")]
    desk.shelve("nightly", *night, hours_ago=6)
    desk.shelve("nightly", pair("C0", "a past date, run again"), hours_ago=100)
    desk.shelve("case", pair("C1", "after it", 300), hours_ago=2)
    desk.shelve("case", pair("C2", "strictly", 50), hours_ago=1, top_k=1)
    register.add_cases([Case("C3", "someone")], desk.settings)
    register.close_cases(["C3"], desk.settings, ruled_out=True)
    assert list(calls(desk.ivan)) == ["after it", "strictly", "at the bar", "kept"]

    (desk.shelve("case", pair("C4", "x")) / "call-list.csv").unlink()
    assert "its calls are missing" in text_of(desk.ivan.read("/desk/calls"))


def test_thousands_of_calls_come_in_pages_that_skip_nobody(desk):
    desk.shelve("nightly", *(pair("C1", f"p{n:04}", 1400 - n / 4) for n in range(3000)))
    page = desk.ivan.read("/desk/calls")
    assert "1 to 25 of 3,000" in text_of(page)
    for form in list(cards(page).values())[:3]:
        desk.ivan.submit(form, "Not a contact")
    following = desk.ivan.read(page.xpath("//a[.='Next']/@href")[0])
    assert list(cards(following)) == [f"p{n:04}" for n in range(25, 50)]
    assert list(cards(desk.ivan.read("/desk/calls?start=99999")))[-1] == "p2999"


def test_awkward_ids_get_their_own_outcomes(desk):
    desk.shelve("nightly", *(pair(f"{name}!", name) for name in AWKWARD_IDS))
    found = calls(desk.ivan)
    assert len(found) == len(AWKWARD_IDS)
    for form in found.values():
        desk.ivan.submit(form, "Not a contact")
    assert list(calls(desk.ivan)) == []


def test_under_a_key_a_person_is_found_by_their_real_id(desk):
    desk.configure(pseudonym_key="k" * 32)
    add_details({"007": Details("Ana", "600")}, desk.settings)
    person, case = (stored_id(name, desk.settings) for name in ("007", "patient"))
    desk.shelve("nightly", pair(case, person), pair(case, stored_id("8", desk.settings)))
    search = desk.ivan.read("/desk/calls").get_element_by_id("search")
    [form] = cards(parsed(desk.ivan.submit(search, search="007"))).values()
    assert form.findtext(".//h2") == "Ana"
    desk.ivan.submit(form, "Not a contact")
    assert list(calls(desk.ivan, "done")) == [person]


def test_by_keyboard_on_a_phone_and_with_markup_as_text(desk, tmp_path):
    from playwright.sync_api import expect

    add_details({"a": Details(MARKUP, MARKUP)}, desk.settings)
    register.add_cases([Case(MARKUP, "x" * 100)], desk.settings)
    desk.shelve("nightly", pair(MARKUP, "a", 200), pair("C" * 90, "a"), pair("C1", "b"))
    with chromium() as browser:
        url, phone = f"{desk.url}/auth/login", {"width": 340, "height": 700}
        page = log_in(browser, url, "ivan", viewport=phone)
        card = page.locator(".call").first
        card.get_by_label("Note").focus()
        page.keyboard.type(MARKUP + "\n")  # Enter in the note records nothing
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(card.locator(".note")).to_have_text(MARKUP)
        expect(card).to_be_focused()
        expect(page.locator("[data-count=open]")).to_have_text("1")
        assert {one.outcome.verdict for one in list_outcomes(desk.settings)} == {"not_a_contact"}
        card.get_by_role("button", name="Undo").press("Enter")
        expect(page.locator("[data-count=open]")).to_have_text("2")

        for path in ("calls", "cases", "places", "../risk-reports/", "cases/new"):
            page.goto(f"{desk.url}/desk/{path}")
            assert page.evaluate("document.documentElement.scrollWidth") <= phone["width"], path
            assert page.locator("img").count() == 0

        (tmp_path / "phone.csv").write_text("time,lat,lon\n2024-03-11T10:00Z,40,-3\n")
        page.get_by_label("Location export").set_input_files(tmp_path / "phone.csv")
        page.get_by_label("Person's id").fill("new")
        page.get_by_role("button", name="Add another stay").click()
        page.get_by_role("group", name="Stay 2").get_by_label("Place").fill("Bar")
        page.get_by_role("button", name="Add the case").click()
        expect(page.get_by_label("Latitude, longitude").first).to_be_focused(timeout=60_000)
        assert page.get_by_label("Location export").input_value().endswith("phone.csv")
