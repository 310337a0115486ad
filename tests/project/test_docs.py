"""The docs say what the code does."""

from docs import write_settings


def test_the_settings_reference_is_current():
    written = write_settings.PAGE.read_text(encoding="utf-8")
    assert written == write_settings.page(), "Run `make docs`."
