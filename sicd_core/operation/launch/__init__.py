"""`sicd up`: an Airflow of sicd's own, and the processes that keep it running."""
