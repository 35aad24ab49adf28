"""Runs deploy/compose.yaml without a Docker engine.

Each service's own command runs as the image's user, on a read-only root with only its own volumes,
in a network namespace of its own. One more namespace holds the bridge between them.
"""
import os
import re
import shlex
import signal
import subprocess
from pathlib import Path

import yaml

from deployment import PATIENCE, SOURCE, run, wait_for

COMPOSE_FILE = SOURCE / "deploy/compose.yaml"
DOCKERFILE = (SOURCE / "deploy/Dockerfile").read_text()
USER, GROUP = map(int, re.search(r"^USER (\d+):(\d+)", DOCKERFILE, re.MULTILINE).groups())
PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
FETCH = """import http.client, sys
connection = http.client.HTTPConnection(sys.argv[1], int(sys.argv[2]), timeout=60)
connection.request("GET", sys.argv[4], headers={"Host": sys.argv[3]})
print(connection.getresponse().status)"""


def read_services():
    variables = {name: value for name, value in os.environ.items() if name != "ENTENTE_PORT"}
    text = run("docker-compose", "-f", COMPOSE_FILE, "config", env=variables)
    return yaml.safe_load(text.replace("$$", "$"))["services"]


def words(command):
    return shlex.split(command) if isinstance(command, str) else command


class Network:
    """A network namespace, which lasts as long as the pipe to the process that holds it."""

    def __init__(self):
        self.holder = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; exec cat"],
                                       stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.holder.stdout.readline(), "no network namespace could be made"
        self.enter = ["nsenter", f"--net=/proc/{self.holder.pid}/ns/net"]
        self.ip("link set lo up")

    def ip(self, *commands):
        for command in commands:
            run(*self.enter, "ip", *command.split())


class Composition:
    def __init__(self, folder, image):
        """`image` is the bwrap arguments that lay out the root."""
        self.folder, self.image = folder, image
        self.services = read_services()
        self.processes, self.networks, self.addresses = {}, {}, {}
        self.hub = Network()
        self.hub.ip("link add bridge0 up type bridge", "address add 192.0.2.1/24 dev bridge0")
        for number, (name, service) in enumerate(self.services.items(), start=2):
            network = self.networks[name] = Network()
            if service.get("network_mode") != "none":
                self.addresses[name] = f"192.0.2.{number}"
                self.hub.ip(f"link add port{number} up master bridge0 type veth "
                            f"peer name eth0 netns {network.holder.pid}")
                network.ip(f"address add {self.addresses[name]}/24 dev eth0", "link set eth0 up")
        hosts = {"localhost": "127.0.0.1", **self.addresses}
        (folder / "hosts").write_text("".join(f"{hosts[name]} {name}\n" for name in hosts))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self.processes.values():
            process.kill()
            process.wait()
        for network in [self.hub, *self.networks.values()]:
            network.holder.communicate()

    def volumes(self, name):
        """The folder, the mount point and the mode of each volume that a service has."""
        for volume, target, mode in (text.split(":") for text in self.services[name]["volumes"]):
            folder = self.folder / "volumes" / volume
            folder.mkdir(parents=True, exist_ok=True)
            os.chown(folder, USER, GROUP)
            yield folder, target, mode

    def start(self, name):
        service = self.services[name]
        mounts = ["--ro-bind", self.folder / "hosts", "/etc/hosts", "--tmpfs", "/srv"]
        for path in service["tmpfs"]:
            mounts += ["--perms", "1777", "--tmpfs", path]
        for folder, target, mode in self.volumes(name):
            mounts += ["--ro-bind" if mode == "ro" else "--bind", folder, target]
        command = [*self.networks[name].enter, "bwrap", *self.image, *mounts, "--dev", "/dev",
                   "--proc", "/proc", "--unshare-pid", "--die-with-parent",
                   "--chdir", service.get("working_dir", "/"),
                   "setpriv", f"--reuid={USER}", f"--regid={GROUP}", "--clear-groups",
                   *words(service.get("entrypoint", [])), *words(service["command"])]
        with (self.folder / f"{name}.log").open("w") as log:
            self.processes[name] = subprocess.Popen(command, env={"PATH": PATH}, stdout=log,
                                                    stderr=log, stdin=subprocess.DEVNULL)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def logs(self):
        return "\n".join(f"--- {name}\n{self.log(name)}" for name in self.processes)

    def finish(self, name):
        """Returns the output of a service once it has succeeded."""
        process = self.processes[name]
        wait_for(lambda: process.poll() is not None, self.logs)
        assert process.returncode == 0, self.logs()
        return self.log(name)

    def up(self, names=None):
        for name in names or self.services:
            for needed, how in self.services[name].get("depends_on", {}).items():
                self.up([needed])
                if how["condition"] == "service_completed_successfully":
                    self.finish(needed)
            if name not in self.processes:
                self.start(name)

    def stop(self):
        """As Docker does, with SIGTERM to each command, which bwrap and its init started."""
        for name, process in self.processes.items():
            if process.poll() is None:
                pid = process.pid
                for _ in range(2):
                    pid = int(Path(f"/proc/{pid}/task/{pid}/children").read_text().split()[0])
                os.kill(pid, signal.SIGTERM)
            self.finish(name)
        self.processes.clear()

    def fetch(self, name, host, path):
        """The HTTP status of a request that comes in through a service's published port."""
        port = self.services[name]["ports"][0].split(":")[-1].removesuffix("/tcp")
        return int(run(*self.hub.enter, "/usr/bin/python3", "-c", FETCH, self.addresses[name],
                       port, host, path, timeout=PATIENCE))
