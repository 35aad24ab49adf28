"""Clean Debian roots. Commands enter them through namespaces, so nothing stays mounted."""
import os
import re
import shlex
import shutil
from fnmatch import fnmatch
from pathlib import Path

from composition import DOCKERFILE, PATH
from deployment import SOURCE, run


class Root:
    def __init__(self, original, path):
        run("cp", "-a", "--reflink=auto", original, path)
        self.path = path
        # debootstrap leaves this to the installer or the container engine.
        (self / "etc/hosts").write_text("127.0.0.1 localhost\n::1 localhost\n")

    def __truediv__(self, inner):
        return self.path / str(inner).lstrip("/")

    def shell(self, script, folder="/"):
        variables = {"PATH": PATH, "HOME": "/root", "DEBIAN_FRONTEND": "noninteractive"}
        return run("bwrap", "--bind", self.path, "/", "--dev", "/dev", "--proc", "/proc",
                   "--ro-bind", "/sys", "/sys", "--unshare-pid", "--die-with-parent",
                   "--chdir", folder, "sh", "-ec", script, env=variables)

    def install(self, *packages):
        names = " ".join(packages)
        self.shell(f"apt-get update; apt-get install -y --no-install-recommends {names}")

    def mirror(self, *packages):
        """From now on apt finds these packages in a folder, and needs no network."""
        self.shell(f"""apt-get update; apt-get install -y --no-install-recommends apt-utils
            apt-get clean; mkdir /mirror; cd /mirror
            apt-get install -y --no-install-recommends --download-only {" ".join(packages)}
            mv /var/cache/apt/archives/*.deb .; apt-ftparchive packages . >Packages
            echo 'deb [trusted=yes] file:/mirror ./' >/etc/apt/sources.list
            apt-get clean; rm -r /var/lib/apt/lists/*""")

    def clone(self):
        """Clones the checkout's last commit to /entente."""
        run("git", "clone", "--bare", "--no-hardlinks", SOURCE, self / "entente.git")
        self.shell("git clone file:///entente.git /entente; rm -r /entente.git")


def make_base(path, suite):
    mirror = os.environ.get("ENTENTE_MIRROR", "").split()
    run("unshare", "--mount", "debootstrap", "--variant=minbase", suite, path, *mirror)
    (path / "etc/dpkg/dpkg.cfg.d/no-sync").write_text("force-unsafe-io\n")
    # Packages must not start their daemons.
    policy = path / "usr/sbin/policy-rc.d"
    policy.write_text("#!/bin/sh\nexit 101\n")
    policy.chmod(0o755)
    return path


def docker_copy(origin, source, target, into_folder):
    patterns = (SOURCE / ".dockerignore").read_text().split()

    def ignored(folder, names):
        return [name for name in names for pattern in patterns if origin == SOURCE
                and fnmatch(Path(folder, name).relative_to(origin), pattern)]

    path = origin / source.lstrip("/")
    if path.is_dir():
        shutil.copytree(path, target, symlinks=True, ignore=ignored, dirs_exist_ok=True)
    else:
        (target if into_folder else target.parent).mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, target)


def build_image(base, folder):
    """Carries out the Dockerfile. Returns the root of each stage."""
    stages = {}
    lines = re.findall(r"^([A-Z]+) (.*)", DOCKERFILE.replace("\\\n", ""), re.MULTILINE)
    for instruction, text in lines:
        words = shlex.split(text)
        if instruction == "FROM":
            assert words[0] == "debian:12-slim"
            root = stages[words[-1]] = Root(base, folder / f"stage-{len(stages)}")
            working = Path("/")
        elif instruction == "RUN":
            root.shell(text, working)
        elif instruction == "COPY":
            origin = stages[words[0].removeprefix("--from=")].path if len(words) == 3 else SOURCE
            docker_copy(origin, words[-2], root / (working / words[-1]), words[-1].endswith("/"))
        else:
            assert instruction in ("WORKDIR", "USER", "CMD"), f"{instruction} is not imitated"
            if instruction == "WORKDIR":
                working /= text
                (root / working).mkdir(parents=True, exist_ok=True)
    return list(stages.values())
