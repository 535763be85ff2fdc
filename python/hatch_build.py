"""Compiles the static nmlr command into the wheel, adds its licences, and tags the wheel for its platform.

GOOS and GOARCH choose the platform, and VERSION the version.
"""

from __future__ import annotations

import os
import re
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ROOT = Path(__file__).resolve().parent.parent

# A static binary needs no C library, so one wheel serves glibc and musl.
LINUX = "manylinux2014_{0}.manylinux_2_17_{0}.musllinux_1_1_{0}"
PLATFORM_TAGS = {
    "linux/amd64": LINUX.format("x86_64"),
    "linux/arm64": LINUX.format("aarch64"),
    "linux/386": LINUX.format("i686"),
    "darwin/amd64": "macosx_{macos}_x86_64",
    "darwin/arm64": "macosx_{macos}_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
    "windows/386": "win32",
}


def output_of(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout.strip()


def release_name() -> str:
    """Return the version as `nmlr version` prints it, which is also scripts/dist's."""
    try:
        return os.environ.get("VERSION") or output_of("git", "describe", "--tags", "--always", "--dirty")
    except (OSError, subprocess.CalledProcessError):
        return "devel"


def package_version() -> str:
    """Return the release's name in the form of PEP 440: v1.2.0-3-gabc becomes 1.2.0+3.gabc."""
    name = release_name()
    numbered = re.fullmatch(r"v?(\d+(?:\.\d+)+)(?:-?(a|b|rc)\.?(\d+))?(.*)", name)
    public, rest = ("".join(numbered.groups("")[:3]), numbered[4]) if numbered else ("0.0.0", "g" + name)
    local = ".".join(re.findall(r"[a-z0-9]+", rest.lower()))
    return f"{public}+{local}" if local else public


def oldest_macos(binary: Path) -> str:
    """Return the oldest macOS that Go's linker says a Mach-O file runs on, in a wheel tag's form: 12_0."""
    data = binary.read_bytes()
    header_size, build_version_command = 32, 0x32
    (commands,) = struct.unpack_from("<I", data, 16)
    offset = header_size
    for _ in range(commands):
        kind, size, _platform, version = struct.unpack_from("<4I", data, offset)
        if kind == build_version_command:
            return f"{version >> 16}_0"
        offset += size
    raise RuntimeError(f"{binary} does not say which macOS it needs")


def write_licences(target: str, path: Path) -> None:
    for_this_machine = {**os.environ, "GOOS": "", "GOARCH": "", "CGO_ENABLED": "0"}
    command = ["go", "run", "-trimpath", "./internal/licences", target, "./cmd/nmlr"]
    path.write_bytes(subprocess.check_output(command, cwd=ROOT, env=for_this_machine))


class CommandHook(BuildHookInterface):  # type: ignore[type-arg]
    """Adds the command as a script, which installers put on the path."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if shutil.which("go") is None:
            raise RuntimeError("building nmlr from source needs Go on the path; a wheel installs without it")
        system, architecture = output_of("go", "env", "GOOS", "GOARCH").split()
        target = f"{system}/{architecture}"
        host = "/".join(output_of("go", "env", "GOHOSTOS", "GOHOSTARCH").split())
        if target not in PLATFORM_TAGS and target != host:
            raise RuntimeError(f"no wheel tag is known for {target}; choose from {', '.join(PLATFORM_TAGS)}")

        self.folder = tempfile.TemporaryDirectory()
        binary = Path(self.folder.name, "nmlr.exe" if system == "windows" else "nmlr")
        linker_flags = f"-s -w -X main.version={release_name()}"
        subprocess.run(
            ["go", "build", "-trimpath", "-ldflags", linker_flags, "-o", str(binary), "./cmd/nmlr"],
            cwd=ROOT, check=True, env={**os.environ, "CGO_ENABLED": "0"},
        )
        licences = Path(self.folder.name, "THIRD-PARTY-LICENSES.txt")
        write_licences(target, licences)

        if target in PLATFORM_TAGS:
            macos = oldest_macos(binary) if system == "darwin" else ""
            build_data["tag"] = "py3-none-" + PLATFORM_TAGS[target].format(macos=macos)
        else:
            build_data["infer_tag"] = True
        build_data["pure_python"] = False
        stem = f"nmlr-{self.metadata.version}"
        build_data["force_include"][str(licences)] = f"{stem}.dist-info/licenses/{licences.name}"
        build_data["force_include"][str(binary)] = f"{stem}.data/scripts/{binary.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
