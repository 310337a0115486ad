"""The method and its settings, in plain words."""

from sicd_core.report.content import Report
from sicd_core.report.triage.priority import Priority

Line = tuple[str, str]


def method_lines(report: Report) -> list[Line]:
    """A heading and its explanation for each point that applies to this report."""
    settings, pairs = report.settings, report.pairs
    near = (
        f"Two phones were within {settings.theta_d:g} metres of each other. Positions cannot show "
        "walls, floors or masks, and people without location data are not found."
    )
    lines = [
        ("Near", near),
        ("Who is listed", _who_is_listed(report)),
        *(_estimated(report) if report.tables.scored else _recorded(report)),
        (
            "Infected rate",
            "From 0 to 1: how closely a person kept to a case over all of the case's recorded "
            "time. It is not the chance of infection.",
        ),
        (
            "When it was",
            f"A case counts as infectious from {settings.infectious_days:g} days before onset. "
            "Someone who met them only earlier is a possible source, and Low. Follow-up ends "
            f"{settings.follow_up_days} days after the last contact, and then a person is last "
            "among the Low.",
        ),
        (
            "Several cases",
            "A person's priority and figures are those of their most urgent case, which is named "
            "first. Within a priority, people who are already cases come last.",
        ),
    ]
    if pairs.same_device.any():
        device = (
            f"At least {settings.same_device_share:.0%} of the matching positions are identical, "
            "which two phones do not produce. Ask whether one device has two ids."
        )
        lines.append(("Check", device))
    if settings.generations > 1:
        onward = (
            f"Contacts were screened in turn, from {settings.latent_days:g} days after their "
            f"first exposure, over {settings.generations} generations. People found only in "
            "this way met no confirmed case."
        )
        lines.append(("Onward", onward))
    if (pairs.priority == Priority.DONE).any():
        done = "The call is over. It returns only for a new exposure that it did not cover."
        lines.append(("Done", done))
    return lines


def _who_is_listed(report: Report) -> str:
    settings = report.settings
    if settings.top_k is not None:
        return f"For each case, the {settings.top_k} with the highest infected rates."
    of_a_place = (report.tables.cases.person_id == "").any()
    if of_a_place and settings.rule != "rate" and "min_minutes" not in settings.model_fields_set:
        return "Everyone who was seen at the place, however briefly."
    by_time = f"were near a case for {settings.min_minutes:g} minutes or more within 24 hours"
    by_rate = f"have an infected rate above {settings.theta:g}"
    listed = {"rate": by_rate, "exposure": by_time, "either": f"{by_time}, or {by_rate}"}
    return f"People who {listed[settings.rule]}."


def _recorded(report: Report) -> list[Line]:
    settings = report.settings
    return [
        (
            "Priority",
            f"High from {settings.high_minutes:g} minutes with one case within 24 hours, or for a "
            f"constant companion: an infected rate above {settings.high_rate:g}, from more than a "
            f"brief meeting. Medium from {settings.medium_minutes:g} minutes. Otherwise Low.",
        ),
        (
            "Time together",
            "All of the time in which both phones reported, near each other and within "
            f"{settings.theta_t:g} seconds. Estimates are off, so silences do not count.",
        ),
    ]


def _estimated(report: Report) -> list[Line]:
    settings = report.settings
    return [
        (
            "Contact score",
            f"From 0 to 1: how likely it is that the two shared a room or a vehicle for "
            f"{settings.min_minutes:g} minutes. It weighs how close their places are, how many "
            "others were as near, and whether they came and went together. It was fitted on "
            "simulated cities, and is not the chance of infection.",
        ),
        (
            "Priority",
            f"High with a score from {settings.high_score:g} and {settings.high_minutes:g} minutes "
            f"together. Medium with that score and {settings.medium_minutes:g} minutes, or with a "
            f"lower one and {settings.high_minutes:g} minutes. Otherwise Low.",
        ),
        (
            "Notify",
            f"Below a score of {settings.call_score:g}, a person was probably only nearby, such as "
            "next door. Such people are grouped as crowds, to be sent a notice and not phoned.",
        ),
        (
            "Time together",
            "All of the time near the case. It is recorded where both phones reported within "
            f"{settings.theta_t:g} seconds. The rest is estimated, and less certain: a phone that "
            f"is silent for up to {settings.stay_gap / 3600:g} hours and then reports the same "
            "place stayed there, and two that move along together shared a ride.",
        ),
    ]
