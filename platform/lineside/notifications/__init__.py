"""E-mail and webhooks for alarms and reports."""
