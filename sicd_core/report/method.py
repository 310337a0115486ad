"""The method and its settings, in plain words."""

from sicd_core.report.content import Report


def method_lines(report: Report) -> list[tuple[str, str]]:
    """A heading and its explanation for each point."""
    settings = report.settings
    by_time = f"were near a case for {settings.min_minutes:g} minutes or more within 24 hours"
    by_rate = f"have an infected rate above {settings.theta:g}"
    listed = {"rate": by_rate, "exposure": by_time, "either": f"{by_time}, or {by_rate}"}
    lines = [
        (
            "Near",
            f"Two phones reported positions within {settings.theta_d:g} metres and "
            f"{settings.theta_t:g} seconds of each other. Positions cannot show walls, floors or "
            "masks, and people without location data are not found.",
        ),
        (
            "Who is listed",
            f"People who {listed[settings.rule]}."
            if settings.top_k is None
            else f"For each case, the {settings.top_k} with the highest infected rates.",
        ),
        (
            "Infected rate",
            "From 0 to 1: how closely a person kept to a case over all of the case's recorded "
            "time. It is not the chance of infection.",
        ),
        (
            "Priority",
            f"High from {settings.high_minutes:g} minutes with one case within 24 hours, or an "
            f"infected rate above {settings.high_rate:g} (a constant companion). Medium from "
            f"{settings.medium_minutes:g} minutes. Otherwise low. Within a priority, people who "
            "are already cases come last.",
        ),
        (
            "Exposure",
            "The time spent near a case: the most within any 24 hours, and the total. For a "
            "person who met several cases, each figure is the highest with any one of them.",
        ),
        ("Follow-up", f"Ends {settings.follow_up_days} days after a person's last contact."),
    ]
    if "estimated_minutes" in report.contacts:
        gap = (
            f"Where a phone was silent for up to {settings.bridge / 60:g} minutes, its position "
            "is estimated. Estimated minutes count towards priority, and are less certain."
        )
        lines.append(("Estimated", gap))
    if report.contacts.same_device.any():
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
    return lines
