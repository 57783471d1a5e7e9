"""Sets up each connection, and keeps the web server's pool usable across a database restart."""

from typing import Any

import psycopg
from django.db.backends.postgresql import base

# An acknowledged event must be on disk, whatever the server's default. And the planner overrates
# several quick queries, and would spend far longer compiling them than running them.
_ALWAYS = (
    "SELECT set_config('jit', 'off', false), set_config('synchronous_commit',"
    " replace(current_setting('synchronous_commit'), 'off', 'on'), false)"
)
# A server's limits are meant for pages. Backups, rebuilds and exports rightly take hours.
_LIMITS = ("statement_timeout", "idle_in_transaction_session_timeout")
_LIMITS_FROM_17 = (*_LIMITS, "transaction_timeout")


class DatabaseWrapper(base.DatabaseWrapper):
    """`LOCK_TIMEOUT_S` in the settings bounds each wait for a lock."""

    def get_new_connection(self, conn_params: dict[str, Any]) -> Any:
        connection = super().get_new_connection(conn_params)
        try:
            self._set_up(connection)
        except psycopg.OperationalError:
            if not self.pool:
                raise
            # The rest have died with it. The pool's own check would find them one by one, with a
            # pause that doubles each time.
            self.pool.putconn(connection)
            self.pool.drain()
            connection = super().get_new_connection(conn_params)
            try:
                self._set_up(connection)
            except psycopg.OperationalError:
                self.pool.putconn(connection)
                raise
        return connection

    def _set_up(self, connection: psycopg.Connection[Any]) -> None:
        limits = _LIMITS_FROM_17 if connection.info.server_version >= 17_00_00 else _LIMITS
        chosen = {} if self.pool else dict.fromkeys(limits, 0)
        if timeout_s := self.settings_dict.get("LOCK_TIMEOUT_S"):
            chosen["lock_timeout"] = round(timeout_s * 1000)
        more = (f"set_config('{name}', '{value:d}', false)" for name, value in chosen.items())
        connection.autocommit = True
        connection.execute(", ".join([_ALWAYS, *more]).encode())
