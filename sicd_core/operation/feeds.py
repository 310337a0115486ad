"""The settings of a feed's folder in the inbox, which stand in for the flags of a command."""

import re
import tomllib
from pathlib import Path

from sicd_core.base.errors import InputError, SettingsError
from sicd_core.settings import CONFIG_FILE, Settings, flag_name
from sicd_core.settings.reading import CaseSettings, FixSettings, TextSettings

# Whoever may write to the inbox may say how files are read, and nothing else.
FEED_SETTINGS = (*TextSettings.model_fields, *FixSettings.model_fields, *CaseSettings.model_fields)

_LARGEST_FILE = 1 << 16
_FLAGS = {flag_name(name): name for name in FEED_SETTINGS}
_VALUES = r"ID\b|EPSG:\d+|gcj02|bd09|dmy|mdy|ymd|lat-lon|lon-lat"
_FLAG = re.compile(
    rf"(?P<verb>\b[Pp]ass )?(?P<flag>{'|'.join(_FLAGS)})\b"
    rf"""(?: (?P<value>"[^"]*"|\w+=(?:[\w=,]*[\w=])?|{_VALUES}))?"""
)


def feed_settings(feed: Path | None, settings: Settings) -> Settings:
    """The settings with which the files in a feed's folder are read."""
    if feed is None:
        return settings
    path = feed / CONFIG_FILE
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
            raise ValueError("it is no small text file")
        given = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        values = {name.replace("-", "_"): value for name, value in given.items()}
        if others := sorted(set(values) - set(FEED_SETTINGS)):
            raise ValueError(f"a feed can set {', '.join(FEED_SETTINGS)}, and not {others[0]}")
        return settings.replace(**values)
    except (OSError, ValueError, SettingsError) as error:
        raise InputError(f"{path} cannot be used: {str(error).rstrip('.')}. Correct it.") from None


def in_settings_terms(advice: str) -> str:
    """A reader's message with `date_order = "dmy"` where it has `--date-order dmy`."""

    def setting(found: re.Match[str]) -> str:
        verb = {"Pass ": "Set ", "pass ": "set ", None: ""}[found["verb"]]
        name, value = _FLAGS[found["flag"]], (found["value"] or "").strip('"')
        if Settings.model_fields[name].annotation is bool:
            return f"{verb}`{name} = true`"
        return f'{verb}`{name} = "{value}"`' if value else f"{verb}`{name}`"

    return _FLAG.sub(setting, advice).replace("and ingest the folder", "and drop the folder")


def advice_for_inbox(advice: str, feed: Path | None) -> str:
    """Why an item was rejected, and what to do, for someone who has no command to give flags to."""
    if feed:
        where = f"Settings for this feed go in inbox/{feed.name}/{CONFIG_FILE}. "
        then = f"Then move the file back to inbox/{feed.name}."
    else:
        where = (
            "To give a feed settings of its own, make a folder in the inbox, and write them in a "
            f"file {CONFIG_FILE} in it. "
        )
        then = "Then move the file to that folder."
    if _FLAG.search(advice):
        return f"{in_settings_terms(advice)}\n\n{where}{then}"
    back = f"inbox/{feed.name}" if feed else "the inbox"
    return (
        f"{in_settings_terms(advice)}\n\nOnce it is mended, move it back to {back}, or delete it."
    )
