"""A simulated visitor, who sends what the page of that version sends."""

import gzip
import random
import socket
import struct
import time
import zlib
from typing import Any

import orjson
from common import frames_in

JOB_RETRY = {True: (0.4, 0.8), False: (0.8, 1.6)}  # seconds that our page waits, and the release's
GUESSES = 3  # that our page adds to a request when the server has been dropping them


class Connection:
    """Just enough HTTP. A whole client library would take a good share of the cores that the server is measured on."""

    def __init__(self, port: int) -> None:
        self._port, self.received = port, 0
        self._socket: socket.socket | None = None

    def post(self, route: str, body: dict[str, Any]) -> tuple[int, bytes]:
        content = orjson.dumps(body)
        lines = f"POST /api/{route} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
        message = f"{lines}Accept-Encoding: gzip\r\nContent-Length: {len(content)}\r\n\r\n".encode() + content
        try:
            return self._exchange(message)
        except ConnectionError:  # the server closed it while it was idle
            self._socket = None
            return self._exchange(message)

    def _exchange(self, message: bytes) -> tuple[int, bytes]:
        self._socket = self._socket or socket.create_connection(("127.0.0.1", self._port), timeout=60)
        self._socket.sendall(message)
        data = self._more()
        while b"\r\n\r\n" not in data:
            data += self._more()
        head, _, body = data.partition(b"\r\n\r\n")
        head = head.lower()
        length = int(head.partition(b"content-length:")[2].split()[0])
        while len(body) < length:
            body += self._more()
        self.received += length
        if b"connection: close" in head:
            self._socket.close()
            self._socket = None
        return int(head.split()[1]), gzip.decompress(body) if b"content-encoding: gzip" in head else body

    def _more(self) -> bytes:
        assert self._socket is not None
        if data := self._socket.recv(1 << 18):
            return data
        raise ConnectionError


class Visitor:
    """Has `state` open, and moves the slider of the field `key`."""

    def __init__(self, port: int, state: dict[str, str], key: str) -> None:
        self.frames, self._jobs, self.key, self.name = Connection(port), Connection(port), key, str(random.random())
        self.next_factor = lambda: random.uniform(0.8, 1.2)  # gives values that no cache has seen
        opened = self.open(state)
        self.state, self.have, self._base = opened["link"], opened["model"], float(opened["link"][key])
        self.is_ours = self.frames.post("live", {"state": {}})[0] == 200  # the release has no such route

    def open(self, state: dict[str, str]) -> Any:
        for _ in range(600):
            reply = orjson.loads(self.frames.post("frame", {"state": state, "visitor": self.name})[1])
            if "wait" not in reply:
                return reply
            time.sleep(0.2)
        raise TimeoutError(reply["wait"])

    def _moved(self, *, live: bool, guesses: int) -> bytes:
        values = [repr(self._base * self.next_factor()) for _ in range(1 + guesses)]
        self.state = {**self.state, self.key: values[0]}
        request = {"state": self.state, "have": self.have, "live": live, "visitor": self.name}
        if live and self.is_ours:
            return self.frames.post("live", request | {"keys": [self.key], "values": values})[1]
        return self.frames.post("frame", request)[1]

    def change(self, *, live: bool) -> Any:
        """The frame of a new value. Fails unless it is about exactly that value."""
        body = self._moved(live=live, guesses=0)
        reply = frames_in(body)[0] if live and self.is_ours else orjson.loads(body)
        if reply["link"] != self.state or reply["failure"] or not reply["sheet"]["figures"]:
            raise RuntimeError("a wrong reply")
        return reply

    def drag(self, guesses: int = 0) -> None:
        """A live change, of whose reply only the beginning is read. Students read the rest on their own computers."""
        body = self._moved(live=True, guesses=guesses)
        beginning = orjson.dumps({"link": self.state, "errors": {}, "failure": ""})[:-1]
        if self.is_ours:
            body = zlib.decompressobj().decompress(body[8 + struct.unpack_from("<I", body)[0] :], len(beginning))
        if not body.startswith(beginning):
            raise RuntimeError("a wrong reply")

    def stage(self, name: str, state: dict[str, str], args: Any, stage: int) -> Any:
        body = {"name": name, "state": state, "args": args, "stage": stage, "visitor": self.name}
        return orjson.loads(self._jobs.post("job", body)[1])

    def work(self, frame: Any, wanted: str, until: float) -> list[float]:
        """Asks for the frame's jobs, the least advanced first, until `wanted` is done. Gives when its stages came."""
        jobs, times = {job["name"]: (0, job["args"]) for job in frame["sheet"]["jobs"]}, []
        while wanted in jobs and time.perf_counter() < until:
            name = min(jobs, key=lambda name: jobs[name][0])
            stage, args = jobs[name]
            reply = self.stage(name, frame["link"], args, stage)
            if "wait" in reply:
                time.sleep(random.uniform(*JOB_RETRY[self.is_ours]))
                continue
            if "failure" in reply:
                raise RuntimeError(reply["failure"])
            if name == wanted:
                times.append(time.perf_counter())
            jobs[name] = stage + 1, reply["sheet"]["next"]
            if reply["sheet"]["next"] is None:
                del jobs[name]
        return [*times, float("inf")] if wanted in jobs else times
