"""### Who was at a place

Finds everyone who was within a circle during a period. Start it from **Desk**, under **Places**.
The position stays out of Airflow: a run is told only the name under which the desk keeps the
question. On the command line, `sicd place` does the same.

#### If it fails

- **`plan_place`**: If the question is no longer kept, ask it again at the desk. Otherwise mend what
  the log names, usually MongoDB, and clear the run.
- **Any other task**: Mend what the log names and clear the run.
"""

from airflow.sdk import DAG, chain

from sicd_core.for_airflow import PLACE, dag_policy, dag_settings, place_form, tasks

with DAG(
    "sicd_place",
    description="Find who was at a place.",
    doc_md=__doc__,
    schedule=None,
    params=place_form(),
    # Someone is waiting, so these tasks go ahead of the nightly run's.
    **dag_policy(dag_settings(), priority_weight=100),
):
    joined = tasks.join_leaf.expand(leaf=tasks.plan_place())
    chain(joined, tasks.merge(), tasks.report(PLACE), tasks.discard_leaves())
