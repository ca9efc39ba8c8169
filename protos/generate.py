"""Regenerates the Python stubs; with --check, only reports those that are stale."""

import shutil
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

from google.rpc import status_pb2
from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent
GOOGLEAPIS = ROOT / "build" / "googleapis"

# The folder that holds each group of protos, the package that gets its stubs, and whether it has
# services. The stored records are private, so they live beside the code that reads them.
GROUPS = [("protos", "client", True), ("server", "server", False), ("workers", "workers", False)]


def stage_googleapis() -> None:
    """Copies Google's protos out of their wheel, under the names by which they are imported."""
    installed = Path(status_pb2.__file__).parent.parent
    names = ["rpc/status", "rpc/code", "rpc/error_details"]
    names += [f"api/{name}" for name in ("annotations", "client", "field_behavior", "http")]
    sources = {name: name for name in [*names, "api/launch_stage"]}
    sources["longrunning/operations"] = "longrunning/operations_proto"
    for name, source in sources.items():
        target = GOOGLEAPIS / "google" / f"{name}.proto"
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(installed / f"{source}.proto", target)


def generate(source: Path, output: Path, services: bool) -> None:
    protos = sorted(str(proto) for proto in source.glob("lanebook*/**/*.proto"))
    if not protos:
        return
    includes = [source, ROOT / "protos", GOOGLEAPIS, files("grpc_tools") / "_proto"]
    plugins = ["python", "pyi", "grpc_python"] if services else ["python", "pyi"]
    arguments = [f"-I{folder}" for folder in includes] + [f"--{p}_out={output}" for p in plugins]
    if protoc.main(["protoc", *arguments, *protos]):
        sys.exit(1)


def main() -> None:
    stage_googleapis()
    stale = []
    for source, package, services in GROUPS:
        with tempfile.TemporaryDirectory() as scratch:
            generate(ROOT / source, Path(scratch), services)
            fresh = {
                ROOT / package / stub.relative_to(scratch): stub.read_bytes()
                for stub in Path(scratch).rglob("*_pb2*")
            }
        for stub in fresh.keys() | set((ROOT / package).glob("lanebook*/**/*_pb2*.py*")):
            if stub.suffix == ".pyc" or (stub.exists() and stub.read_bytes() == fresh.get(stub)):
                continue
            if "--check" in sys.argv:
                stale.append(str(stub.relative_to(ROOT)))
            elif stub in fresh:
                stub.write_bytes(fresh[stub])
            else:
                stub.unlink()
    if stale:
        sys.exit(f"Stale stubs; run `make protos`: {', '.join(sorted(stale))}")


if __name__ == "__main__":
    main()
