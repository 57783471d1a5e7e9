"""Three machines on loopback: each with etcd, Patroni, Redis, a sentinel and Lineside's roles."""

import json
import os
import signal
import subprocess
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path

import boto3
import psycopg
import redis
import yaml
from botocore.exceptions import BotoCoreError, ClientError

from tests.support.installation import COMMAND, free_port, wait_for
from tests.support.processes import children, is_running

PROGRAMS = Path(os.environ.get("CLUSTER", "build/cluster")).resolve() / "bin"
LOCAL, SECRET = "127.0.0.1", "only-for-this-test"
# PostgreSQL refuses to run as root.
_UNPRIVILEGED = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}


def kill_with_descendants(pid):
    family = [pid]
    for member in family:
        with suppress(ProcessLookupError):
            os.kill(member, signal.SIGSTOP)
        family += children(member)
    for member in family:
        with suppress(ProcessLookupError):
            os.kill(member, signal.SIGKILL)


class Machine:
    def __init__(self, folder):
        self.name, self.folder = folder.name, folder
        self.ports, self._processes, self.starts = defaultdict(free_port), {}, Counter()
        folder.mkdir()
        if _UNPRIVILEGED:
            os.chown(folder, *_UNPRIVILEGED.values())

    def address(self, service):
        return f"{LOCAL}:{self.ports[service]}"

    def run(self, name, *command, **options):
        """Starts a program, unless it is running."""
        if name not in self._processes or self._processes[name].poll() is not None:
            self.starts[name] += 1
            options = options or {"env": {"PATH": f"{PROGRAMS}:/usr/bin:/bin"}, **_UNPRIVILEGED}
            with (self.folder / f"{name}.log").open("a") as log:
                self._processes[name] = subprocess.Popen(
                    list(map(str, command)), cwd=self.folder, stdout=log, stderr=log, **options
                )

    def kill(self, *names):
        for name in names or [*self._processes, "postgres"]:
            if name == "postgres":
                self._kill_postgres()
            elif self._processes[name].poll() is None:
                kill_with_descendants(self._processes[name].pid)
                self._processes[name].wait()

    def _kill_postgres(self):
        # Patroni detaches it, so it is known by the note in its data folder.
        with suppress(FileNotFoundError):
            pid = int((self.folder / "data/postmaster.pid").read_text().split()[0])
            if is_running(pid) and Path(f"/proc/{pid}/cwd").resolve() == self.folder / "data":
                kill_with_descendants(pid)


class Node(Machine):
    def start_servers(self, nodes):
        self._start_etcd(nodes)
        self._start_patroni(nodes)
        self.start_redis(nodes[0])

    def start_lineside(self, env):
        own = env | {"LINESIDE_HOME": str(self.folder / "home")}
        self.run("lineside", *COMMAND, "up", "--port", self.ports["web"], env=own)

    def has_started(self):
        return (self.folder / "lineside.log").read_text().count("Ctrl-C") == self.starts["lineside"]

    def ask(self, query):
        """The first value of the answer, or None while its PostgreSQL does not answer."""
        address = f"postgresql://postgres@{self.address('postgres')}/postgres?connect_timeout=2"
        with suppress(psycopg.OperationalError), psycopg.connect(address, autocommit=True) as db:
            cursor = db.execute(query)
            return cursor.fetchone()[0] if cursor.description else True
        return None

    def is_primary(self):
        return self.ask("SELECT NOT pg_is_in_recovery()")

    def redis_replicas(self):
        """How many follow its Redis. None unless that is the master."""
        with suppress(redis.RedisError), redis.Redis(LOCAL, self.ports["redis"], 0, SECRET) as own:
            state = own.info("replication")
            return state["connected_slaves"] if state["role"] == "master" else None
        return None

    def start_redis(self, first):
        common = f'bind {LOCAL}\nsave ""\nrequirepass {SECRET}\n'
        master = f"{LOCAL} {first.ports['redis']}"
        follows = "" if self is first else f"replicaof {master}\n"
        files = {
            "redis": f"masterauth {SECRET}\n{follows}",
            "sentinel": f"sentinel monitor main {master} 2\nsentinel auth-pass main {SECRET}\n"
            "sentinel down-after-milliseconds main 3000\nsentinel failover-timeout main 10000\n",
        }
        for name, text in files.items():
            # Both rewrite their file as the roles change.
            if not (path := self.folder / f"{name}.conf").exists():
                path.write_text(f"port {self.ports[name]}\n{common}{text}")
                path.chmod(0o666)
        self.run("redis", "redis-server", "./redis.conf")
        self.run("sentinel", "redis-server", "./sentinel.conf", "--sentinel")

    def _start_etcd(self, nodes):
        client, peer = (f"http://{self.address(each)}" for each in ("etcd", "etcd peer"))
        members = ",".join(f"{node.name}=http://{node.address('etcd peer')}" for node in nodes)
        self.run(
            *("etcd", "etcd", f"--name={self.name}", f"--initial-cluster={members}"),
            *(f"--listen-client-urls={client}", f"--advertise-client-urls={client}"),
            *(f"--listen-peer-urls={peer}", f"--initial-advertise-peer-urls={peer}"),
        )

    def _start_patroni(self, nodes):
        def listening(service):
            return dict.fromkeys(("listen", "connect_address"), self.address(service))

        settings = {
            "scope": "lineside",
            "name": self.name,
            "restapi": listening("patroni"),
            "etcd3": {"hosts": [node.address("etcd") for node in nodes]},
            "watchdog": {"mode": "off"},
            "bootstrap": {
                "initdb": [{"encoding": "UTF8"}, {"locale": "C"}, "data-checksums"],
                "dcs": {
                    "ttl": 20,
                    "loop_wait": 2,
                    "retry_timeout": 8,
                    "primary_start_timeout": 0,
                    "synchronous_mode": True,
                    "synchronous_mode_strict": True,
                    "postgresql": {"use_pg_rewind": True, "parameters": {"max_connections": 200}},
                },
            },
            "postgresql": listening("postgres")
            | {
                "data_dir": str(self.folder / "data"),
                "pgpass": str(self.folder / "pgpass"),
                "pg_hba": [f"host {to} all {LOCAL}/32 trust" for to in ("all", "replication")],
                "parameters": {"unix_socket_directories": ""},
                "authentication": {
                    "superuser": {"username": "postgres"},
                    "replication": {"username": "replicator"},
                },
            },
        }
        (self.folder / "patroni.yaml").write_text(yaml.safe_dump(settings))
        self.run("patroni", "patroni", "patroni.yaml")


class FileStore(Machine):
    def start(self):
        """Returns the bucket's address."""
        login = {"accessKey": "lineside", "secretKey": SECRET}
        identity = {"name": "lineside", "credentials": [login], "actions": ["Admin"]}
        (self.folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        ports = [
            f"-{part}.port{kind}={self.ports[part + kind]}"
            for part in ("master", "volume", "filer", "s3")
            for kind in ("", ".grpc")
        ]
        self.run(
            *("weed", "weed", "server", "-dir=.", f"-ip={LOCAL}", "-master.telemetry=false"),
            *("-master.volumeSizeLimitMB=64", "-volume.max=20", "-s3", "-s3.config=s3.json"),
            *("-s3.port.iceberg=0", "-filer.localSocket=filer.sock", "-s3.localSocket=s3.sock"),
            *ports,
        )
        wait_for(self._takes_a_file, "the file store")
        return f"http://lineside:{SECRET}@{self.address('s3')}/records"

    def _takes_a_file(self):
        login = {"aws_access_key_id": "lineside", "aws_secret_access_key": SECRET}
        client = boto3.client("s3", "local", endpoint_url=f"http://{self.address('s3')}", **login)
        with suppress(BotoCoreError, ClientError):
            if not client.list_buckets().get("Buckets"):
                client.create_bucket(Bucket="records")
            return client.put_object(Bucket="records", Key="ready", Body=b"yes")
        return None


class Cluster:
    def __init__(self, folder):
        folder.chmod(0o755)
        self.nodes = [Node(folder / name) for name in ("north", "middle", "south")]
        self._store = FileStore(folder / "store")

    def start(self):
        """Returns the settings that every machine gets."""
        for node in self.nodes:
            node.start_servers(self.nodes)
        bucket = self._store.start()
        self.wait_until_whole()
        for statement in (
            "CREATE ROLE lineside_owner LOGIN",
            "CREATE ROLE lineside LOGIN",
            "CREATE DATABASE lineside OWNER lineside_owner",
        ):
            assert self.primary().ask(statement)
        servers, sentinels = (
            ",".join(node.address(each) for node in self.nodes) for each in ("postgres", "sentinel")
        )
        return {
            "DATABASE_URL": f"postgresql://lineside@{servers}/lineside",
            "DATABASE_OWNER_URL": f"postgresql://lineside_owner@{servers}/lineside",
            "REDIS_URL": f"redis+sentinel://:{SECRET}@{sentinels}/main",
            "LINESIDE_S3_URL": bucket,
            "LINESIDE_SECRET_KEY": SECRET,
        }

    def stop(self):
        for machine in (*self.nodes, self._store):
            machine.kill()

    def primary(self, other_than=None):
        others = [node for node in self.nodes if node is not other_than]
        return wait_for(lambda: next(filter(Node.is_primary, others), None), "a primary")

    def broker(self):
        """The node of the Redis master, once both others follow it."""
        return wait_for(
            lambda: next((node for node in self.nodes if node.redis_replicas() == 2), None), "Redis"
        )

    def wait_until_whole(self):
        standbys = (
            "SELECT count(*) = 2 AND bool_or(sync_state = 'sync') FROM pg_stat_replication"
            " WHERE state = 'streaming' AND application_name <> 'pg_basebackup'"
        )
        wait_for(lambda: self.primary().ask(standbys), "two standbys")
        self.broker()
