"""What the pages do, apart from the web: the list of calls, the checks of a case, and DAG runs."""
