"""Unattended operation: the inbox, the case register, and Airflow around the pipeline."""
