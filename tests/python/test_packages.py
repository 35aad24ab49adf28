"""deploy/install-packages, on systems made of stand-ins for apt and sudo."""
import subprocess

from deployment import SOURCE

# Only meson is missing.
DEBIAN = {"dpkg-query": '[ "$4" != meson ] && echo installed', "apt-get": 'echo "apt-get $*"'}


def install_packages(folder, tools):
    for tool in ["cat", "dirname", "env", "grep", "sort"]:
        (folder / tool).symlink_to(f"/usr/bin/{tool}")
    for tool, script in tools.items():
        (folder / tool).write_text(f"#!/bin/sh\n{script}\n")
        (folder / tool).chmod(0o755)
    return subprocess.run([SOURCE / "deploy/install-packages", "build"], env={"PATH": folder},
                          capture_output=True, text=True)


def test_without_apt_the_needs_are_listed_and_the_build_goes_on(tmp_path):
    done = install_packages(tmp_path, {})
    assert done.returncode == 0
    assert "no apt" in done.stderr and "  libzmq3-dev\n" in done.stderr


def test_apt_is_left_alone_when_nothing_is_missing(tmp_path):
    done = install_packages(tmp_path, {**DEBIAN, "dpkg-query": "echo installed"})
    assert (done.returncode, done.stdout) == (0, "")


def test_a_user_installs_only_what_is_missing_through_sudo(tmp_path):
    done = install_packages(tmp_path, {**DEBIAN, "id": "echo 1000", "sudo": 'printf "sudo "; "$@"'})
    update, install = done.stdout.splitlines()[1:]
    assert update.startswith("sudo apt-get") and update.endswith(" update")
    assert install.startswith("sudo apt-get") and install.endswith("recommends meson")


def test_a_user_without_sudo_is_told_the_command(tmp_path):
    done = install_packages(tmp_path, {**DEBIAN, "id": "echo 1000"})
    assert done.returncode == 1
    assert "apt-get install --no-install-recommends meson\n" in done.stderr


def test_a_broken_source_does_not_stop_the_installation(tmp_path):
    done = install_packages(tmp_path, {**DEBIAN, "id": "echo 0",
                                       "apt-get": 'echo "$*"; [ "$4" != update ]'})
    assert done.returncode == 0 and done.stdout.endswith(" meson\n")
