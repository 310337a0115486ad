"""What the DAGs share with Airflow: their policy, the current run, the form and the link."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import timedelta
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from airflow.sdk import (
    BaseOperatorLink,
    Context,
    CronTriggerTimetable,
    Param,
    conf,
    get_current_context,
)
from airflow.sdk.exceptions import AirflowFailException

from sicd_core.base.errors import InputError, SettingsError
from sicd_core.operation import shelf
from sicd_core.operation.notify import notify
from sicd_core.operation.register import FIELDS
from sicd_core.operation.run import Run
from sicd_core.settings import Settings, load_settings

THRESHOLDS = {
    "rule": "Rule",
    "min_minutes": "Minutes of exposure",
    "theta": "Infected rate (θ)",
    "theta_d": "Distance (θd)",
    "theta_t": "Time apart (θt)",
    "top_k": "Top K",
}


def dag_policy(settings: Settings, **task_options: Any) -> dict[str, Any]:
    """The arguments that every DAG takes."""
    return {
        "tags": {"sicd"},
        "catchup": False,
        "is_paused_upon_creation": False,
        "on_failure_callback": notify_failure,
        "default_args": {
            "owner": "sicd",
            "retries": settings.task_retries,
            "retry_delay": timedelta(minutes=1),
            "execution_timeout": timedelta(minutes=settings.task_minutes),
            **task_options,
        },
    }


def daily(settings: Settings, hours_later: int = 0) -> CronTriggerTimetable:
    """Each day at the time of the nightly screening, or some hours from it."""
    hour, minute = map(int, settings.nightly_at.split(":"))
    cron = f"{minute} {(hour + hours_later) % 24} * * *"
    return CronTriggerTimetable(cron, timezone=settings.timezone or "UTC")


def notify_failure(context: Context) -> None:
    dag_id = context["dag"].dag_id
    notify(load_settings(), f"A run of {dag_id} failed. Its page in Airflow says what to do.")


@contextmanager
def current_run() -> Iterator[Run]:
    """The run of the calling task. An error that a retry cannot mend fails the task at once."""
    context = get_current_context()
    dag_run = context["dag_run"]
    scheduled = dag_run.run_type == "scheduled"
    try:
        params, offered = context["params"], context["dag"].params
        if unknown := sorted(set(params) - set(offered)):
            raise InputError(f"{dag_run.dag_id} has no parameter {unknown[0]!r}. Trigger it anew.")
        given = {name: params[name] for name in THRESHOLDS if name in offered}
        run = Run(
            _with_connection(load_settings(**given)),
            dag_run.dag_id,
            dag_run.run_id,
            moment=dag_run.logical_date or dag_run.run_after,
            actor=dag_run.triggering_user_name or "scheduler",
            first_scheduled=scheduled and not getattr(dag_run, "clear_number", 0),
        )
        with _engine(run.settings):
            yield run
    except (InputError, SettingsError) as error:
        raise AirflowFailException(str(error)) from None


def _engine(settings: Settings) -> AbstractContextManager[object]:
    """One Spark application for all of a task's work. A local task is spared the import."""
    if settings.engine == "local":
        return nullcontext()
    from sicd_core.engine.workers import engine_in_use

    return engine_in_use(settings)


def _with_connection(settings: Settings) -> Settings:
    if not settings.mongo_conn_id:
        return settings
    from airflow.providers.mongo.hooks.mongo import MongoHook

    hook = MongoHook(settings.mongo_conn_id)
    options = hook.extras | ({"tlsAllowInvalidCertificates": True} if hook.allow_insecure else {})
    query = urlencode({k: str(v).lower() if isinstance(v, bool) else v for k, v in options.items()})
    uri = hook.uri if urlsplit(hook.uri).path else f"{hook.uri}/"
    return settings.replace(mongo_uri=f"{uri}?{query}".removesuffix("?"))


def new_case_form() -> dict[str, Param]:
    """Airflow checks a trigger against these, be it from the form, its command line or REST."""

    def optional(name: str, title: str, **schema: Any) -> Param:
        return Param(None, FIELDS[name], title=title, type=["null", "string"], **schema)

    window = "Exact window, in place of the dates"
    return {
        "person_id": Param(
            description=FIELDS["person_id"], title="Person", type="string", pattern=r"\S"
        ),
        "case_id": optional("case_id", "Case number"),
        "onset_date": optional("onset_date", "Onset date", format="date"),
        "test_date": optional("test_date", "Test date", format="date"),
        "isolation_date": optional("isolation_date", "Isolation date", format="date"),
        "track_file": Param(
            None,
            "The person's own track, as a path on the server. It is ingested first.",
            title="Track file",
            type=["null", "string"],
        ),
        "start": optional("start", "Start", format="date-time", section=window),
        "end": optional("end", "End", format="date-time", section=window),
        **{name: _threshold(name, title) for name, title in THRESHOLDS.items()},
    }


def _threshold(name: str, title: str) -> Param:
    """A field with the limits of the setting that it overrides."""
    schema = Settings.model_json_schema()["properties"][name]
    limits = schema.get("anyOf", [schema])[0]
    kept = {k: v for k, v in limits.items() if k.lower().endswith(("minimum", "maximum"))}
    if "enum" in limits:
        kept |= {"enum": [None, *limits["enum"]], "values_display": {"null": "the usual"}}
    section = "Thresholds for this report, if not the usual ones"
    kinds = ["null", limits["type"]]
    return Param(None, schema["description"], title=title, type=kinds, section=section, **kept)


def reports_url() -> str:
    return f"{conf.get('api', 'base_url', fallback='').rstrip('/')}/{shelf.ROUTE}/"


class ReportLink(BaseOperatorLink):
    """A button on a task that returns its report's path within the reports folder."""

    name = "Open the report"

    def get_link(self, operator: Any, *, ti_key: Any) -> str:
        page = ti_key.xcom_pull(task_ids=operator.task_id)
        return reports_url() + quote(page or "")
