"""### Delete old location data

Once a day, twelve hours from the nightly screening, deletes the fixes, cases, staging files,
processed inbox files and reports that are older than `retention_days`. Until that is set, the task
is skipped and everything is kept.

#### If it fails

Data is being kept for longer than the period allows. Mend what the log names, then clear the task
or run `sicd purge`. Repeating a purge is safe.
"""

from airflow.sdk import DAG

from sicd_core.for_airflow import dag_policy, dag_settings, daily, tasks

settings = dag_settings()

with DAG(
    "sicd_retention",
    description="Delete what is older than the retention period.",
    doc_md=__doc__,
    schedule=daily(settings, hours_later=12),
    max_active_runs=1,
    **dag_policy(settings),
):
    tasks.purge()
