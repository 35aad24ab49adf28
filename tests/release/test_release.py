"""Each way of installing Entente, in a clean Debian 12 root. They take some minutes each.

ENTENTE_ROOT names a base root to reuse; it is made if absent, and only copies of it are changed.
ENTENTE_MIRROR is the Debian mirror for making one.
"""
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from deployment import SOURCE, assert_jet_solved, run
from roots import Root, build_image, make_base

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="debootstrap needs root")
HERE = Path(__file__).parent
# Emulation is slow, and far slower on a busy host.
KERNEL_OPTIONS = ("root=/dev/vda rw console=ttyS0 quiet panic=-1 "
                  "systemd.default_timeout_start_sec=900")
AS_NOBODY = "setpriv --reuid=nobody --regid=nogroup --clear-groups"


def package_list(name):
    return (SOURCE / f"deploy/packages/{name}.txt").read_text().split()


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roots")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="module")
def base(work):
    path = Path(os.environ.get("ENTENTE_ROOT", work / "base"))
    return path if path.exists() else make_base(path, "bookworm")


@pytest.fixture
def root(base, work, request):
    root = Root(base, work / request.node.name)
    yield root
    shutil.rmtree(root.path)


@pytest.fixture(scope="module")
def slim(base, work):
    """Stands in for debian:12-slim. Its ccache spares the emulated machine a second compilation."""
    root = Root(base, work / "slim")
    (root / "etc/dpkg/dpkg.cfg.d/slim").write_text("".join(
        f"path-exclude /usr/share/{folder}/*\n" for folder in ("doc", "info", "locale", "man")))
    root.install("ccache")
    root.mirror(*package_list("build"), *package_list("runtime"), "python3-numpy")
    return root


@pytest.fixture(scope="module")
def stages(slim, work):
    return build_image(slim.path, work)


@pytest.fixture(scope="module")
def builder(base, work):
    """A root that has built the packages."""
    root = Root(base, work / "builder")
    root.install("git", "make")
    root.clone()
    root.shell("make packages", "/entente")
    return root


def install_packages(root, builder, *names):
    shutil.copytree(builder / "entente/build/packages", root / "packages", dirs_exist_ok=True)
    root.install(*(f"/packages/{name}_*.deb" for name in names))


def solve_installed_jet(root, prefix):
    study = f"{prefix}/share/entente/examples/jet/b.json"
    assert_jet_solved(root.shell(f"{AS_NOBODY} entente run {study}"))


def test_the_image_runs_the_compose_file(stages):
    root = stages[-1]
    assert root.shell("command -v gcc meson python3 || true") == ""
    report = run(sys.executable, "-m", "pytest", "-q", SOURCE / "tests/python/test_compose.py",
                 env=dict(os.environ, ENTENTE_IMAGE=str(root.path)))
    assert "skipped" not in report


def test_the_packages_pass_lintian(builder):
    builder.install("lintian")
    print(builder.shell("lintian --allow-root --fail-on error /entente/build/packages/*.deb"))


def test_the_packages_install_apart_run_the_jet_and_purge(builder, root):
    install_packages(root, builder, "entente-cli", "entente-worker")
    assert "microhttpd" not in root.shell("dpkg-query -W")
    root.shell("entente-worker --version; id entente-worker")

    install_packages(root, builder, "entente-coordinator", "entente")
    solve_installed_jet(root, "/usr")

    root.shell("apt-get purge -y 'entente*'")
    assert root.shell("find /etc /usr -name '*entente*'") == ""


def test_a_clone_passes_the_readmes_commands_and_installs(root):
    root.install("git", "make")
    root.clone()
    assert_jet_solved(root.shell("make demo", "/entente").split("entente run")[-1])
    total = root.shell("make test", "/entente").splitlines()[-1]
    print(total)
    assert re.fullmatch(r"\d+ passed, 0 failed(, \d+ skipped)?", total)
    assert root.shell("git status --porcelain", "/entente") == ""

    root.shell("meson install -C /entente/build; rm -r /entente")
    solve_installed_jet(root, "/usr/local")


def boot(root, script):
    """Runs the script in an emulated machine with no network, and returns what it printed."""
    root.install("systemd-sysv", "linux-image-cloud-amd64", "curl")
    shutil.copy(HERE / script, root / "check")
    shutil.copy(HERE / "check.service", root / "etc/systemd/system")
    root.shell("systemctl enable check")
    disk, output = root.path.with_suffix(".disk"), root.path.with_suffix(".output")
    run("mkfs.ext4", "-q", "-d", root.path, disk, "8G")
    console = run("qemu-system-x86_64", "-m", "2G", "-nic", "none", "-display", "none",
                  "-no-reboot", "-serial", "stdio", "-serial", f"file:{output}",
                  "-drive", f"file={disk},format=raw,if=virtio,cache=unsafe",
                  "-kernel", root / "vmlinuz", "-initrd", root / "initrd.img",
                  "-append", KERNEL_OPTIONS, timeout=3600)
    disk.unlink()
    text = output.read_text(errors="replace")
    print(text)
    assert "all checks passed" in text, console[-2000:]
    return text


needs_x86 = pytest.mark.skipif(os.uname().machine != "x86_64", reason="the machine is an x86-64")


@needs_x86
def test_the_units_run_under_systemd(builder, root):
    install_packages(root, builder, "entente-cli", "entente-worker", "entente-coordinator",
                     "entente")
    root.install("python3-zmq")
    assert_jet_solved(boot(root, "under-systemd").split("the result:")[1])


@needs_x86
def test_docker_builds_the_image_and_runs_the_compose_file(slim, stages, work):
    """The host is Debian 13, the first to have `docker compose`."""
    root = Root(make_base(work / "trixie", "trixie"), work / "docker-host")
    root.install("docker.io", "docker-cli", "docker-buildx", "docker-compose", "apparmor", "git")
    root.clone()
    run("tar", "--numeric-owner", "-cf", root / "slim.tar", "-C", slim.path, ".",
        "-C", stages[0].path, "./root/.cache/ccache")
    assert_jet_solved(boot(root, "under-docker").split("the result:")[1])


def test_the_wheel_needs_only_python(root):
    wheel = run(SOURCE / "deploy/build-wheel", SOURCE / "build/wheel").strip()
    run(SOURCE / "build/wheel/tools/bin/pip", "download", "--dest", root / "wheels", wheel)
    root.install("python3-venv")
    root.shell("! dpkg-query -W libzmq5 && ! test -e /usr/share/xml/udunits")
    root.shell(f"""{AS_NOBODY} sh -ec '
        python3 -m venv /tmp/venv; /tmp/venv/bin/pip install --no-index -f /wheels entente-mdo'""")
    solve_from_python(root, "/tmp/venv")


def test_pip_builds_from_a_git_url(root):
    root.install("git", "python3-venv", *package_list("build"))
    root.clone()
    run(sys.executable, "-m", "venv", root / "outer")
    run(root / "outer/bin/pip", "download", "--dest", root / "wheels", "numpy", "cloudpickle",
        "meson-python", "patchelf")
    root.shell("python3 -m venv /venv; "
               "/venv/bin/pip install --no-index -f /wheels git+file:///entente; rm -r /entente")
    solve_from_python(root, "/venv")


def solve_from_python(root, venv):
    """The jet needs its compiled model, and the tank the tables of units."""
    examples = root.shell(f"{venv}/bin/python -c 'import entente; print(entente.examples())'")
    jet = f"{examples.strip()}/jet/b.json"
    assert_jet_solved(root.shell(f"{AS_NOBODY} {venv}/bin/entente run {jet}"))
    root.shell(f"{venv}/bin/entente init /tank; {AS_NOBODY} {venv}/bin/python -c "
               "'import entente; assert entente.run(\"/tank/study.json\").converged'")
