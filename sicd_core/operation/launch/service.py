"""What outlasts one `sicd up`: its time zone, and a systemd unit that starts it again."""

import getpass
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from string import Template

from sicd_core.base.errors import SettingsError
from sicd_core.base.files import whole_file
from sicd_core.settings import CONFIG_FILE, Settings

_ZONE_LINE = re.compile(r"""^[ \t]*["']?timezone["']?[ \t]*=[ \t]*("[^"\n]*"|'[^'\n]*')""", re.M)


def keep_timezone(settings: Settings) -> bool:
    """Write the zone into the config file, for the other commands. Returns whether it is new."""
    if settings.timezone is None:
        return False
    config = (settings.home / CONFIG_FILE).resolve()
    text = config.read_text(encoding="utf-8-sig") if config.exists() else ""
    found, line = _ZONE_LINE.search(text), f"timezone = {json.dumps(settings.timezone)}"
    if found and found[1][1:-1] == settings.timezone:
        return False
    text = text[: found.start()] + line + text[found.end() :] if found else f"{line}\n{text}"
    try:
        with whole_file(config) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise SettingsError(
            f"{config} cannot be written: {error.strerror}. Put the line {line} in it, so that "
            "every command uses this zone."
        ) from None
    return True


def systemd_unit(settings: Settings, flags: Sequence[str]) -> str:
    """A unit that runs `sicd up` with these flags, as this user, in this home."""
    command = [str(Path(sys.executable).with_name("sicd")), "up", *flags]
    if not Path(command[0]).exists():
        command[0] = str(Path(sys.argv[0]).absolute())
    return Template(Path(__file__).with_name("sicd.service").read_text()).substitute(
        user=getpass.getuser(),
        home=_quoted(str(settings.home)),
        home_variable=_quoted(f"SICD_HOME={settings.home}"),
        command=" ".join(map(_quoted, command)),
    )


def _quoted(word: str) -> str:
    word = word.replace("%", "%%")
    return word if re.fullmatch(r"[\w/=:.+-]+", word) else json.dumps(word, ensure_ascii=False)
