"""`make failover`: kills the primary, the broker and whole machines under load, then audits."""

import os
import re
import time
from itertools import cycle, islice

import psycopg
import pytest

from tests.chaos.test_chaos import audit, clients_at_work, set_up, wait_until_served
from tests.failover.cluster import Cluster
from tests.support.installation import Installation, wait_for

FAILOVERS = int(os.environ.get("FAILOVERS", "2"))


@pytest.fixture
def cluster():
    """Its `desk` is one more machine, on which the administrator runs commands."""
    with Installation() as desk:
        made = Cluster(desk.folder)
        made.desk = desk
        try:
            desk.env |= made.start()
            yield made
        finally:
            made.stop()
            for log in sorted(desk.folder.glob("*/lineside.log")):
                print(log.parent.name, *log.read_text().splitlines()[-20:], sep="\n  ")


def serve(cluster):
    for node in cluster.nodes:
        node.start_lineside(cluster.desk.env)
    wait_for(lambda: all(node.has_started() for node in cluster.nodes), "Lineside to start")


def workers_catch_up(cluster):
    """Nothing here reads the API's derived data, so only Celery can have done it."""
    positions = "SELECT position FROM journal_{} JOIN journal_site site ON site.id = site_id"
    positions += " WHERE code = 'logged'"
    with psycopg.connect(cluster.desk.env["DATABASE_URL"], autocommit=True) as database:
        stored = database.execute(positions.format("head")).fetchone()
        derived = positions.format("checkpoint")
        wait_for(lambda: (database.execute(derived).fetchone() or (0,)) >= stored, "the workers")


def fail_over(cluster, clients, whole_machine):
    """The seconds until there is a new primary, and from then until each client is served."""
    old, killed_at = cluster.primary(), time.monotonic()
    old.kill() if whole_machine else old.kill("postgres")
    cluster.primary(other_than=old)
    promoted_at = time.monotonic()
    wait_until_served(clients)
    served_at = [next(t for t in each.served_at if t > promoted_at) for each in clients]
    old.start_servers(cluster.nodes)
    return promoted_at - killed_at, [each - promoted_at for each in served_at]


@pytest.mark.timeout(600 + 180 * FAILOVERS)
def test_nothing_acknowledged_is_lost_or_doubled_in_a_failover(cluster):
    tokens = set_up(cluster.desk)
    serve(cluster)
    urls, resumed_s = [f"http://{node.address('web')}" for node in cluster.nodes], []
    with clients_at_work(urls, tokens) as clients:
        for number, whole_machine in enumerate(islice(cycle([True, False]), FAILOVERS), 1):
            if number % 4 == 2:
                (master := cluster.broker()).kill("redis")
                wait_until_served(clients)
                workers_catch_up(cluster)
                master.start_redis(cluster.nodes[0])
                print("the broker was killed, and the workers went on")
            election_s, served_s = fail_over(cluster, clients, whole_machine)
            resumed_s.append(served_s)
            print(
                f"{number}. {'machine' if whole_machine else 'primary'}: {election_s:.1f} s to a"
                f" new primary, then {', '.join(f'{each:.1f}' for each in served_s)} s",
                flush=True,
            )
            workers_catch_up(cluster)
            serve(cluster)
            cluster.wait_until_whole()
    for client, times_s in zip(clients, zip(*resumed_s, strict=True), strict=True):
        print(f"{client.name}: served at most {max(times_s):.1f} s after a new primary")
    for node in cluster.nodes:
        node.kill("lineside")
    audit(cluster.desk, clients)

    # A machine that has never been used has the same key, and finds the seals that others made.
    cluster.desk.run("verify")
    key = cluster.desk.run("key").stdout
    cluster.desk.env["LINESIDE_HOME"] = str(cluster.desk.folder / "new")
    assert cluster.desk.run("key").stdout == key
    assert re.search(r"logged: intact .*seals: [1-9]", cluster.desk.run("verify").stdout)
    cluster.desk.run("backup", backup := cluster.desk.folder / "backup.zip")
    with Installation() as single:
        assert "logged: intact" in single.run("restore", backup).stdout
        assert single.run("key").stdout == key
