#!/usr/bin/python3
"""Serves the discipline in tasks.py to a coordinator, as docs/protocol.md describes."""
import argparse
import json
import logging
import os
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import zmq
from zmq.auth.certs import load_certificate

import tasks

Message = dict[str, Any]
SILENT_BEATS = 8


class Worker:
    """Holds one task at a time. It runs on a thread, so that heartbeats go on meanwhile."""

    def __init__(self) -> None:
        self.team = tasks.Team()
        self.thread = ThreadPoolExecutor(1)
        self.finished, self.announce = os.pipe()
        self.task: Message = {}  # without its number, so that a repeat is recognized
        self.number: int | None = None  # under which the reply is owed
        self.reply: Future[Message] = Future()
        self.cancelled = threading.Event()

    def drop_task(self) -> None:
        self.cancelled.set()
        self.task, self.number = {}, None

    def take_task(self, task: Message) -> None:
        number = task.pop("number")
        if task != self.task:
            self.drop_task()
            self.task, self.cancelled = task, threading.Event()
            self.reply = self.thread.submit(self.team.answer, task, self.cancelled)
            self.reply.add_done_callback(lambda _: os.write(self.announce, b"."))
        self.number = number

    def converse(self, socket: "zmq.Socket[bytes]") -> str:
        """Serves one connection, and returns why it has ended."""
        def send(kind: str, **fields: Any) -> None:
            text = json.dumps({"protocol": 1, "type": kind, **fields}, allow_nan=False)
            socket.send(text.encode())

        poller = zmq.Poller()
        poller.register(socket, zmq.POLLIN)
        poller.register(self.finished, zmq.POLLIN)
        self.number = None
        send("hello", discipline=tasks.NAME, fingerprint=tasks.fingerprint())
        interval, unanswered = 2.0, 0
        last_beat = time.monotonic()
        while unanswered <= SILENT_BEATS:
            ready = dict(poller.poll(max(0, int(1000 * (last_beat + interval - time.monotonic())))))
            if self.finished in ready:
                os.read(self.finished, 1)
            if socket in ready:
                message, unanswered = json.loads(socket.recv()), 0
                if message["type"] in ("refusal", "goodbye"):
                    return f"{message['type']}: {message['reason']}"
                if message["type"] == "welcome":
                    interval = message["heartbeat"]
                    logging.info("connected%s", " as a standby" if message.get("standby") else "")
                elif message["type"] == "task":
                    self.take_task(message)
                elif message["type"] == "cancel":
                    self.drop_task()
            if self.number is not None and self.reply.done():
                send("reply", run=self.task["run"], number=self.number, **self.reply.result())
                self.number = None
                if self.reply.result()["status"] != "done":
                    self.drop_task()  # so that asking again tries again
            if time.monotonic() >= last_beat + interval:
                busy = self.number is not None
                send("heartbeat", **({"busy": True, "task": self.task["task"]} if busy else {}))
                last_beat, unanswered = time.monotonic(), unanswered + 1
        return "no answer; check the endpoint, and the coordinator's log for a refused key"


def dial(options: argparse.Namespace) -> "zmq.Socket[bytes]":
    socket: "zmq.Socket[bytes]" = zmq.Context.instance().socket(zmq.DEALER)
    socket.setsockopt(zmq.LINGER, 0)
    socket.setsockopt(zmq.IPV6, "[" in options.connect)
    socket.setsockopt(zmq.ROUTING_ID, os.urandom(16).hex().encode())
    public, secret = load_certificate(options.key)
    if secret is None:
        raise SystemExit(f"{options.key} is a public key; --key needs NAME.key_secret")
    socket.setsockopt(zmq.CURVE_PUBLICKEY, public)
    socket.setsockopt(zmq.CURVE_SECRETKEY, secret)
    socket.setsockopt(zmq.CURVE_SERVERKEY, load_certificate(options.server_key)[0])
    socket.connect(options.connect)
    return socket


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--connect", required=True, metavar="ENDPOINT")
    parser.add_argument("--key", required=True, metavar="FILE", help="the team's secret key")
    parser.add_argument("--server-key", required=True, metavar="FILE",
                        help="the coordinator's public key")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format=f"{tasks.NAME}: %(message)s")
    worker = Worker()
    try:
        while True:
            with dial(options) as socket:
                logging.warning("%s", worker.converse(socket))
            time.sleep(1)
    except KeyboardInterrupt:
        worker.drop_task()


if __name__ == "__main__":
    main()
