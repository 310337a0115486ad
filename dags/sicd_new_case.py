"""### Trace one new case now

The **Desk** starts this DAG for each case that is added there. To start it here, press **Trigger**
and name the person. Give the onset or test date if it is known; with no date, all that is stored is
searched. The case joins the register, so the nightly runs screen it too.
Its report appears under **Risk reports**, and behind the button on `write_report`.

#### If it fails

- **`register_case`**: The dates contradict each other, or MongoDB is down. See the log, and trigger
  again.
- **`ingest_track`**: The case is registered, but its track file was not stored. Mend the file and
  clear the task, or trigger again without it.
- **Any other task**: The case is registered, but has no report yet. Mend what the log names and
  clear the run.
"""

from airflow.sdk import DAG, chain

from sicd_core.for_airflow import NEW_CASE, dag_policy, dag_settings, new_case_form, tasks

with DAG(
    "sicd_new_case",
    description="Register a case and find its contacts now.",
    doc_md=__doc__,
    schedule=None,
    params=new_case_form(),
    # Someone is waiting, so these tasks go ahead of the nightly run's.
    **dag_policy(dag_settings(), priority_weight=100),
):
    case = tasks.register_case()
    leaves = tasks.plan_irq(case)
    joined = tasks.join_leaf.expand(leaf=leaves)
    chain(case, tasks.ingest_track(), leaves)
    chain(joined, tasks.merge(), tasks.report(NEW_CASE), tasks.discard_leaves())
