"""A running collector, and a link on loopback that can be cut."""

import asyncio
import signal
import subprocess
import threading
from contextlib import contextmanager, suppress

from tests.support.installation import COMMAND, PATIENCE_S, free_port


@contextmanager
def collecting(path, **options):
    process = subprocess.Popen([*COMMAND, "collect", path], **options)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGTERM)
        process.wait(PATIENCE_S)


@contextmanager
def event_loop():
    """Yields a function that runs a coroutine in a loop on another thread."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def call(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(PATIENCE_S)

    async def cancel_tasks():
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    try:
        yield call
    finally:
        call(cancel_tasks())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


class Link:
    """Passes connections on to another port of this machine."""

    def __init__(self, call, to_port):
        self.port = free_port()
        # While this is set, answers go nowhere, as on a line that has just broken.
        self.loses_answers = False
        self._call, self._to_port, self._writers = call, to_port, []

    def __enter__(self):
        self._server = self._call(asyncio.start_server(self._join, "127.0.0.1", self.port))
        return self

    def __exit__(self, *_):
        self._call(self._close())
        self.loses_answers = False

    @contextmanager
    def cut(self):
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()

    async def _close(self):
        self._server.close()
        while self._writers:
            self._writers.pop().transport.abort()

    async def _join(self, reader, writer):
        self._writers.append(writer)
        with suppress(OSError):
            answers, onward = await asyncio.open_connection("127.0.0.1", self._to_port)
            self._writers.append(onward)
            await asyncio.gather(self._copy(reader, onward), self._copy(answers, writer, True))
        writer.close()

    async def _copy(self, reader, writer, is_answer=False):
        with suppress(OSError):
            while data := await reader.read(65_536):
                if not (is_answer and self.loses_answers):
                    writer.write(data)
        writer.close()
