"""Where the work runs."""

import re
import shlex
from typing import Literal

from pydantic import Field, SecretStr, field_validator

from sicd_core.settings.base import SettingsGroup

_HOST = r"[\w.-]+:[0-9]{1,5}"


class EngineSettings(SettingsGroup):
    engine: Literal["local", "spark"] = Field(
        "local", description="Run on this machine's cores, or on Spark."
    )
    spark_master: str = Field("local[*]", description="Spark's master, such as spark://host:7077.")
    spark_options: SecretStr | None = Field(
        None, description="Spark's properties: 'spark.executor.memory=2g spark.cores.max=64'."
    )
    spark_wait: float = Field(
        300, gt=0, description="Give up when Spark has run no task for this many seconds."
    )

    @field_validator("spark_master")
    @classmethod
    def _master_url(cls, master: str) -> str:
        if not re.fullmatch(rf"local(\[.+\])?|spark://{_HOST}(,{_HOST})*|yarn|k8s://.+", master):
            raise ValueError("should be local[*], spark://host:port, yarn or k8s://address")
        return master

    @field_validator("spark_options")
    @classmethod
    def _properties(cls, options: SecretStr | None) -> SecretStr | None:
        if "spark.master" in spark_properties(options):
            raise ValueError("should leave the master to --spark-master")
        return options


def spark_properties(options: SecretStr | None) -> dict[str, str]:
    """The pairs in a text, which is split and quoted as in a shell."""
    words = shlex.split(options.get_secret_value()) if options else []
    if not all(re.match(r"spark\.[^\s=]+=", word) for word in words):
        raise ValueError("should be pairs such as spark.executor.memory=2g, with spaces between")
    return dict(word.split("=", 1) for word in words)
