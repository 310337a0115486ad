"""The web pages that sicd adds to Airflow, and the accounts that may see them."""
