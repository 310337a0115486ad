"""Tell the operator that something needs them."""

import json
import logging
import urllib.request
from http.client import HTTPException

from sicd_core.settings import Settings

log = logging.getLogger(__name__)


def notify(settings: Settings, text: str) -> None:
    """Log a message and post it to the webhook. It leaves the machine, so it names no person."""
    log.warning(text)
    if settings.notify_url is None:
        return
    body = json.dumps({"text": f"sicd: {text}"}).encode()
    headers = {"Content-Type": "application/json"}
    try:
        request = urllib.request.Request(settings.notify_url.get_secret_value(), body, headers)
        urllib.request.urlopen(request, timeout=10).close()
    except (OSError, ValueError, HTTPException) as error:
        # The error's own text may quote the address, which is a secret.
        log.error("notify_url did not take the message (%s).", type(error).__name__)
