"""The chart: one SVG file that refers to nothing outside itself, and names nobody."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from sicd_core.calibration.result import Calibration, as_flags
from sicd_core.calibration.split import HELD_OUT, SEARCH, describe


def chart(calibration: Calibration) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    pairs = calibration.pairs
    return environment.get_template("chart.svg.jinja").render(
        verdict=calibration.verdict.value,
        trials={"current": calibration.current, "found": calibration.found},
        reached=sorted({(round(x, 2), round(y, 2)) for x, y in calibration.reached}),
        searched=describe(pairs[pairs["part"] == SEARCH]),
        held_out=describe(pairs[pairs["part"] == HELD_OUT]),
        as_flags=as_flags,
    )
