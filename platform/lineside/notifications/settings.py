"""Settings for sending e-mail. There is no default server: nothing is sent until one is named."""

import os

LINESIDE_SMTP_URL = os.environ.get("LINESIDE_SMTP_URL", "")
LINESIDE_MAIL_FROM = os.environ.get("LINESIDE_MAIL_FROM", "lineside@localhost")
# Where people open this installation, for the links in messages.
LINESIDE_URL = os.environ.get("LINESIDE_URL", "").rstrip("/")
# A chattering alarm sounds, and is sent, again once one occurrence has lasted this long.
LINESIDE_LASTING_FAULT_S = int(os.environ.get("LINESIDE_LASTING_FAULT_S") or 300)
