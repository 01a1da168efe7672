"""One worker process, as the server sees it, and the frames that pass between them.

A frame is a length and that many bytes. The server sends the JSON of a call. The worker sends an
empty frame when it is warm; then, for each call, an empty frame on taking it and a pickled `Reply`.
"""

import asyncio
import contextlib
import os
import pickle
import struct
import sys

from xlpricer.server.reply import Reply
from xlpricer.threads import ONE_THREAD

LENGTH = struct.Struct("<Q")
WORKER_MODULE = "xlpricer.server.worker"
LOW_PRIORITY = "low-priority"


class WorkerProcess:
    """A child process. It is started afresh, never forked, on every system."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        self._process, self._calls, self._replies = process, process.stdin, process.stdout
        self.pid = process.pid

    @classmethod
    async def start(cls, *, low_priority: bool) -> WorkerProcess:
        """Start one, on the same import path as this process."""
        environment = ONE_THREAD | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(sys.path)}
        environment.pop("XLPRICER_TOKEN", None)
        command = [sys.executable, "-P", "-m", WORKER_MODULE, *[LOW_PRIORITY] * low_priority]
        pipe = asyncio.subprocess.PIPE
        return cls(
            await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, env=environment)
        )

    def send(self, call: bytes) -> None:
        """Hand over a call, without waiting."""
        self._calls.write(LENGTH.pack(len(call)) + call)

    async def receive(self) -> Reply | None:
        """The next frame, None if it is empty. Raises `EOFError` when the worker has gone."""
        (size,) = LENGTH.unpack(await self._replies.readexactly(LENGTH.size))
        return pickle.loads(await self._replies.readexactly(size)) if size else None

    def kill(self) -> None:
        """End it at once, whatever it is doing."""
        with contextlib.suppress(ProcessLookupError):
            self._process.kill()

    async def close(self) -> None:
        """End it, and wait until it has gone."""
        self.kill()
        self._calls.close()
        await self._replies.read()
        await self._process.wait()
