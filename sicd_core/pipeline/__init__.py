"""The two chains of stages that the command line, the DAGs and Spark all call."""

# Copies of the first release's plugin import the audit log from here.
from sicd_core.privacy import audit

__all__ = ["audit"]
