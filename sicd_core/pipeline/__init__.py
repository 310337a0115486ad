"""The stages that the command line, the DAGs and Spark all call."""
