"""Where work runs: threads or Spark, and the staging folder between its stages."""
