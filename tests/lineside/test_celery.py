from lineside.celery import THREADS, app


def test_no_slow_work_shares_a_queue_with_deriving_or_with_sending():
    app.loader.import_default_modules()
    tasks = {queue: set() for queue in THREADS}
    for name in app.tasks:
        tasks[app.amqp.router.route({}, name)["queue"].name].add(name)
    assert tasks["deriving"] == {"journal.project", "journal.sweep"}
    assert tasks["sending"] == {"notifications.send"}
    assert "export.run" in tasks["exporting"]
    assert {entry["task"] for entry in app.conf.beat_schedule.values()} <= set(app.tasks)
