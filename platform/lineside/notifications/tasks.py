from celery import shared_task

from lineside.notifications.outbox import queue_due, send_due
from lineside.notifications.reminders import queue_reminders


@shared_task(name="notifications.send")
def send() -> None:
    try:
        queue_due()
        queue_reminders()
    finally:
        send_due()
