"""Kills, freezes and troubles an installation while trains run and senders send, then audits.

The seed fixes what is harmed, how and for how long; what each process was doing is left to chance.
"""

import json
import os
import random
import signal
import subprocess
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress
from functools import partial

import pytest

from tests.chaos.clients import Sender, Signaller
from tests.chaos.troubles import FLOOD_FAULTS, TROUBLES, MailServer, Troubles
from tests.support.installation import COMMAND, Installation, wait_for
from tests.support.processes import arguments, children, roles

BLOWS = int(os.environ.get("CHAOS_BLOWS", "21"))
SEED = int(os.environ.get("CHAOS_SEED", "1"))
VICTIMS = ("channel", "runtime", "worker", "beat", "web", "valkey", "postgres")


@pytest.fixture
def own_servers():
    """Embedded even where the suite has external servers: those are not ours to kill."""
    with Installation() as installation:
        for variable in ("DATABASE_URL", "REDIS_URL"):
            installation.env.pop(variable, None)
        yield installation


@contextmanager
def clients_at_work(urls, tokens):
    clients = [
        (Signaller if name == "runtime" else Sender)(urls, token, name, SEED)
        for name, token in tokens.items()
    ]
    for client in clients:
        client.start()
    try:
        wait_until_served(clients)
        yield clients
        wait_until_served(clients)
    finally:
        for client in clients:
            client.stopping.set()
        for client in clients:
            client.join()


def wait_until_served(clients):
    before = {client: len(client.acknowledged) for client in clients}
    wait_for(lambda: all(len(c.acknowledged) > n for c, n in before.items()), "service to return")


def set_up(installation, function="set_up"):
    return json.loads(installation.python(f"from tests.chaos import inside; inside.{function}()"))


def audit(installation, clients):
    acknowledged = installation.folder / "acknowledged.json"
    acknowledged.write_text(json.dumps({client.name: client.acknowledged for client in clients}))
    code = f"from tests.chaos import inside; inside.audit({str(acknowledged)!r})"
    result = json.loads(installation.python(code))
    print("acknowledged:", {client.name: len(client.acknowledged) for client in clients})
    print("attempts that failed:", sum(client.failed_attempts for client in clients))
    print("stored:", result["figures"])
    assert result["problems"] == []
    assert [surprise for client in clients for surprise in client.surprises] == []
    return result["figures"]


class Standby:
    def __init__(self, installation):
        self.installation = installation
        self.process = None

    def __enter__(self):
        return self

    def pid(self):
        if self.process is None or self.process.poll() is not None:
            command = [*COMMAND, "up", "--role", "runtime"]
            self.process = subprocess.Popen(command, env=self.installation.env)
        return self.process.pid

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()


def targets(victim, supervisor, standby, chance):
    """The processes to harm: always descendants of the two that this test started."""
    runtimes = [pid for pid in (roles(supervisor).get("runtime"), standby.pid()) if pid]
    if victim == "channel":
        channels = children(max(runtimes, key=lambda pid: len(children(pid))))
        return chance.sample(channels, min(len(channels), chance.choice([1, 1, 2, 4])))
    if victim == "runtime":
        return [max(runtimes, key=lambda pid: len(children(pid)))]
    if victim in ("postgres", "valkey"):
        servers = [pid for pid in children(supervisor) if victim in "".join(arguments(pid)[:1])]
        return [pid for server in servers for pid in (server, *children(server))]
    found = [pid for role, pid in roles(supervisor).items() if role == victim]
    if victim == "worker" and found:
        queues = children(found[0])
        return chance.choice([found + queues, chance.sample(queues, min(1, len(queues)))])
    return found


def send(pids, number):
    for pid in pids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def blows():
    """In every 21 blows, each victim is killed and frozen once, and each trouble comes once."""
    chance = random.Random(SEED)
    every = [(victim, how) for victim in VICTIMS for how in ("kill", "freeze")]
    every += [(trouble, "cause") for trouble in TROUBLES]
    rounds = (chance.sample(every, len(every)) for _ in range(BLOWS))
    order = [blow for each in rounds for blow in each][:BLOWS]
    return [(*blow, chance.uniform(0.5, 5), chance.uniform(0, 2)) for blow in order]


def strike(pids, how, frozen_s):
    if how == "kill":
        return send(pids, signal.SIGKILL)
    try:
        send(pids, signal.SIGSTOP)
        time.sleep(frozen_s)
    finally:
        send(pids, signal.SIGCONT)


@pytest.mark.timeout(600 + 30 * BLOWS)
@pytest.mark.long
def test_nothing_acknowledged_is_lost_doubled_or_altered(own_servers):
    tokens, trouble_tokens = set_up(own_servers, "set_up_with_troubles")
    dealt, chance, mail = Counter(), random.Random(SEED), MailServer()
    own_servers.env["LINESIDE_SMTP_URL"] = mail.url
    with (
        mail,
        own_servers.running("up") as server,
        Standby(own_servers) as standby,
        closing(Troubles(own_servers, server.url, trouble_tokens, mail)) as troubles,
    ):
        standby.pid()
        troubles.stop_waiting_for_the_disk()
        with clients_at_work([server.url], tokens) as clients:
            for number, (victim, how, lasting_s, pause_s) in enumerate(blows(), 1):
                if how == "cause":
                    wait_until_served(clients)
                    getattr(troubles, victim)(lasting_s)
                else:
                    find = partial(targets, victim, server.process.pid, standby, chance)
                    strike(wait_for(find, victim), how, lasting_s)
                dealt[f"{how} {victim}"] += 1
                time.sleep(pause_s)
                if number % 7 == 0:
                    wait_until_served(clients)
    print("blows:", sum(dealt.values()), dict(sorted(dealt.items())), "mails:", mail.mails)
    starts = audit(own_servers, [*clients, *troubles.clients.values()])["runtime starts"]
    # Each of the three examples started once; a run of a few blows may have spared the runtime.
    assert starts > 3 or not dealt["kill runtime"]
    assert mail.mails < FLOOD_FAULTS / 2 * (1 + dealt["cause flood"])
