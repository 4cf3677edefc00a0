"""Two web servers on loopback and a stand-in for DNS, which knows no other name. No test connects anywhere else.

The guard is told that 127.0.0.1 is the internet. So 127.0.0.2, where `inside` listens, is a private address.
"""

import socket
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from bot.links import guards

PUBLIC, PRIVATE = "127.0.0.1", "127.0.0.2"
NAMES = {"inside.test": [PRIVATE], "both.test": [PUBLIC, PRIVATE], PRIVATE: [PRIVATE], PUBLIC: [PUBLIC]}


class Site(ThreadingHTTPServer):
    """`pages` has (status, headers, body) by path, and `asked` the paths that were requested."""

    def __init__(self, address):
        super().__init__((address, 0), _Handler)
        self.pages, self.asked, self.posted, self.stalled = {}, [], [], threading.Event()

    def url(self, path, host="music.test"):
        return f"http://{host}:{self.server_port}{path}"

    def serve(self, path, body=b"", status=200, **headers):
        self.pages[path] = status, {name.replace("_", "-"): value for name, value in headers.items()}, body
        return self.url(path)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, headers, body = self.server.pages.get(self.path.partition("?")[0], (404, {}, b""))
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            self.server.stalled.wait() if body is None else self.wfile.write(body)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posted.append(f"Content-Type: {self.headers['Content-Type']}\r\n\r\n".encode() + body)
        self.do_GET()

    def log_message(self, *_):
        pass


def stand_in_for_dns(set_attribute):
    def getaddrinfo(host, port, *_, **__):
        if host not in NAMES and not host.endswith(".test"):
            raise socket.gaierror(socket.EAI_NONAME, "Not in the stand-in")
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (each, port)) for each in NAMES.get(host, [PUBLIC])]

    plain = guards.is_public
    set_attribute(socket, "getaddrinfo", getaddrinfo)
    set_attribute(guards, "is_public", lambda address: address == PUBLIC or plain(address))


@contextmanager
def running(address):
    with Site(address) as site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield site
        finally:
            site.stalled.set()
            site.shutdown()
