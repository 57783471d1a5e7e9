from celery import shared_task

from lineside.notifications.outbox import queue_due, send_due


@shared_task(name="notifications.send")
def send() -> None:
    try:
        queue_due()
    finally:
        send_due()
