"""What the release d2a2300 showed its users, and the rule for comparing with it."""

import json
from pathlib import Path

RELEASE = Path(__file__).with_name("d2a2300")
INPUTS = RELEASE / "inputs"
SEEN = json.loads((RELEASE / "seen.json").read_bytes())


def broken(then, now, where=""):
    """What held `then` and does not `now`. A dict may gain keys, and None stands for any value."""
    if isinstance(then, dict) and isinstance(now, dict):
        gone = [f"{where}/{key} is gone" for key in then if key not in now]
        kept = (key for key in then if key in now)
        return gone + [f for key in kept for f in broken(then[key], now[key], f"{where}/{key}")]
    return [] if then is None or then == now else [f"{where} was {then!r}, and is {now!r}"]
