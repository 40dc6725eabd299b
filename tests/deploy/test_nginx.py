"""The shipped configuration in real nginx, with a name server and replicas on loopback."""

import contextlib
import http.client
import shutil
import socket
import socketserver
import struct
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not shutil.which("nginx") or sys.platform != "linux", reason="needs nginx on Linux")


@contextlib.contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


class Names(socketserver.BaseRequestHandler):
    """Answers any question with the server's `addresses`, for ten minutes as Docker does."""

    def handle(self):
        question, reply_to = self.request
        records = [struct.pack(">HHHIH", 0xC00C, 1, 1, 600, 4) + socket.inet_aton(a) for a in self.server.addresses]
        header = question[:2] + struct.pack(">5H", 0x8180, 1, len(records), 0, 0)
        reply_to.sendto(header + question[12:] + b"".join(records), self.client_address)


class Replica(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(f"{self.server.server_address[0]}{self.path}".encode())

    do_POST = do_GET

    def log_message(self, *args):
        pass


def answers(port, count=12):
    found = set()
    for _ in range(count):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
            connection.request("POST", "/class/api/frame?a=1")
            found.add(connection.getresponse().read().decode())
    return found


def test_a_replica_is_found_again_after_it_restarts_at_a_new_address(servers, tmp_path):
    front, port = servers.free_port(), servers.free_port()
    with contextlib.ExitStack() as stack:
        names = stack.enter_context(serving(socketserver.UDPServer(("127.0.0.1", 0), Names)))
        names.addresses = ["127.0.0.2", "127.0.0.3"]
        site = (Path(__file__).parents[2] / "deploy/nginx.conf").read_text()
        site = site.replace("listen 80", f"listen 127.0.0.1:{front}").replace(":8050", f":{port}")
        site = site.replace("127.0.0.11", f"127.0.0.1:{names.server_address[1]}")
        kinds = ("client_body", "fastcgi", "uwsgi", "scgi", "proxy")
        folders = "".join(f"{kind}_temp_path {tmp_path}/{kind};" for kind in kinds)
        whole = f"daemon off; pid {tmp_path}/pid; events {{}} http {{ access_log off; {folders} {site} }}"
        (tmp_path / "nginx.conf").write_text(whole)

        stack.enter_context(serving(HTTPServer(("127.0.0.2", port), Replica)))
        with serving(HTTPServer(("127.0.0.3", port), Replica)):
            servers.start(["nginx", "-e", "stderr", "-c", str(tmp_path / "nginx.conf")], front, "/class/")
            assert answers(front, 40) == {"127.0.0.2/class/api/frame?a=1", "127.0.0.3/class/api/frame?a=1"}
        assert answers(front) == {"127.0.0.2/class/api/frame?a=1"}

        stack.enter_context(serving(HTTPServer(("127.0.0.4", port), Replica)))
        names.addresses = ["127.0.0.2", "127.0.0.4"]
        deadline = time.monotonic() + 30
        while "127.0.0.4/class/api/frame?a=1" not in answers(front):
            assert time.monotonic() < deadline
            time.sleep(0.3)
