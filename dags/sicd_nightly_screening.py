"""### Screen all active cases

Ingests what is in the inbox, splits the active cases' tracks into the leaves of the SFT, joins each
leaf in a task of its own, and writes the report. Find it under **Risk reports**, or by the button
on `write_report`. A night with no cases or no contacts still ends in a report that says so.

To screen a past date's cases against all that is stored now, clear that date's run, or trigger a
run with that logical date.

#### If it fails

No report was written, and the earlier reports are untouched.

- **`ingest.*`**: Mend what the log names, usually MongoDB or a full disk, and clear the run.
- **`join_leaf`**: Clear the failed leaf; the finished ones are kept. If it ran out of memory or
  time, lower `chunk_fixes` or raise `max_leaves`, and clear the run.
- **Any other task**: Mend what the log names and clear the run. The result is that of an
  undisturbed run.
"""

from airflow.sdk import DAG, TaskGroup, chain

from sicd_core.for_airflow import NIGHTLY, dag_policy, dag_settings, daily, tasks

settings = dag_settings()

with DAG(
    "sicd_nightly_screening",
    description="Find the contacts of all active cases, and write the morning's report.",
    doc_md=__doc__,
    schedule=daily(settings),
    max_active_runs=1,
    **dag_policy(settings),
):
    with TaskGroup("ingest"):
        _, published = tasks.ingest_inbox()
    leaves = tasks.plan_sft()
    joined = tasks.join_leaf.expand(leaf=leaves)
    chain(published, leaves, joined, tasks.merge(), tasks.report(NIGHTLY), tasks.discard_leaves())
