"""A stand-in for e·sios, its storage and the BOE, on loopback, that misbehaves to order."""

import hashlib
import json
import threading
import time
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

TOKEN = "token-for-the-stand-in"
FIREWALL = b"<html><body>Request unsuccessful. Incident ID: 1</body></html>"


@dataclass
class Seen:
    name: str
    query: dict
    headers: dict
    at: float


class StandIn(ThreadingHTTPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.archives = {}  # (id, first day) to bytes
        self.indicators = defaultdict(dict)  # id to day to entries
        self.descriptions = defaultdict(dict)  # id to the other members of its answer
        self.boe = {}  # document id or summary date to text
        self.faults = defaultdict(list)  # "archives/34" to what its next requests get; None is no fault
        self.refused = set()  # names, as in `faults`, that always answer 403
        self.seen = []
        self.etags = True
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def publish(self, day, body):
        indicator = json.loads(body)["indicator"]
        self.indicators[indicator["id"]][date.fromisoformat(str(day))] = indicator["values"]

    def requests(self, name):
        return [seen for seen in self.seen if seen.name == name]

    def handle_error(self, *_):
        """A client that hangs up is part of the tests."""


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def send(self, status, body=b"", headers=(), length=None):
        self.send_response(status)
        for name, value in {"Content-Length": length or len(body), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        parts, query = address.path.strip("/").split("/"), {k: v[0] for k, v in parse_qs(address.query).items()}
        name = "/".join(parts[:2])
        server.seen.append(Seen(name, query, {k.lower(): v for k, v in self.headers.items()}, time.monotonic()))
        if server.faults[name] and (fault := server.faults[name].pop(0)):
            return self.misbehave(fault)
        if name in server.refused:
            return self.send(403, b'{"message": "Forbidden"}')
        if parts[0] in ("diario_boe", "datosabiertos", "boe"):
            body = server.boe.get(query.get("id", parts[-1]))
            return self.send(200, body if isinstance(body, bytes) else body.encode()) if body else self.send(404)
        first, last = (date.fromisoformat(query[end][:10]) for end in ("start_date", "end_date"))
        token = self.headers.get("x-api-key")
        if token not in (None, TOKEN) or (parts[0] == "indicators" and token is None):
            return self.send(403, b'{"message": "Forbidden"}')
        if parts[0] == "indicators":
            days = server.indicators[int(parts[1])]
            values = [entry for day in sorted(days) if first <= day <= last for entry in days[day]]
            answer = {"id": int(parts[1]), "values": values, **server.descriptions[int(parts[1])]}
            return self.send(200, json.dumps({"indicator": answer}).encode())
        body = server.archives.get((int(parts[1]), first))
        if body is None:
            return self.send(200, b'{"message":"No values for specified archive"}')
        if parts[0] == "archives":
            return self.send(307, headers={"Location": f"/storage/{parts[1]}?{address.query}&signature=abc"})
        return self.send(200, body, {"ETag": hashlib.sha256(body).hexdigest()} if server.etags else ())

    def misbehave(self, fault):
        if fault == "hang":
            time.sleep(1)
        elif fault == "cut":
            self.send(200, b"PK\x03\x04", length=1000)
        elif fault != "drop":
            self.send(*fault)
