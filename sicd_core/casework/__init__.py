"""What investigators record: cases, the outcomes of calls, the directory and named places.

Functions take ids in the clear or as reports show them, and give them back as reports show them.
Each that changes something takes an `actor` for the audit log, by default the system's user.
"""
