"""Errors whose message is meant for the user."""


class SicdError(Exception):
    """A fault that the user can mend. The message names the cause and the remedy.

    Messages reach logs, so they hold no coordinates and no passwords.
    """


class InputError(SicdError):
    """A location or case file that cannot be used."""


class SettingsError(SicdError):
    """A setting that is invalid, or at odds with the store."""


class StoreError(SicdError):
    """A MongoDB store that cannot be reached, read or written."""
