"""No request waits for the compiler, and its cache never serves old code."""

import shutil
import subprocess
import sys

from lanebook_server.blocks import _compiler, warm_up

EVERY_CALL = """
import numpy as np
from numba.core import event

with event.install_recorder("numba:compile") as compilations:
    from lanebook_server.blocks import *

    warm_up()
    with event.install_recorder("numba:compiler_lock") as loads:
        frozen = np.frombuffer(np.array([0, 1]).tobytes(), np.int64)
        for starts in (frozen, np.array([0, 9, 1, 9], np.int32)[::2]):
            path = Headroom(frozen)
            path.add(np.int32(0), 2, True)
            path.add_many(starts, starts + 1, starts)
            path.take_many(starts, starts + 1, starts, 2)
            path.minimum(0, 2), path.lowest(0, 2), path.read(0, 2)
            path.first_fit(0, 2, 1, 1), path.last_fit(0, 2, 1, 1)
            for cell_type in CellType:
                series = Series.from_state(Series(cell_type, 2, starts).state())
                savepoint = series.savepoint()
                last = Op.COUNT if cell_type is CellType.BIT else Op.MAX_SEGMENT
                series.apply([Op.SET, last], starts, starts + 1, starts)
                series.rollback(savepoint)
print(len(compilations.buffer), len(loads.buffer))
"""

SETTINGS = """
from numba.extending import register_jitable

WEIGHT = {weight}

@register_jitable
def shifted(cell):
    return cell + {shift}
"""

USER = """
import settings
from numba.core import event
from lanebook_server.blocks._compiler import compile_entry, inlined

def bind(lift):
    lift = inlined(lift)
    return compile_entry(lambda cell: lift(cell), 0)

with event.install_recorder("numba:compile") as compilations:
    weigh = bind(lambda cell: settings.WEIGHT * settings.shifted(cell))
    negate = bind(eval("lambda cell: -cell", {"__name__": "not_importable"}))
print(weigh(1), negate(1), "compiled" if compilations.buffer else "loaded")
"""


def python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()


def test_a_new_process_compiles_nothing_and_loads_nothing_after_warming_up():
    warm_up()
    assert python("-c", EVERY_CALL) == ["0", "0"]


def test_an_edit_to_what_an_algebra_refers_to_takes_effect(tmp_path):
    (tmp_path / "user.py").write_text(USER)
    for weight, shift, expected in [
        (2, 0, ["2", "-1", "compiled"]),
        (2, 0, ["2", "-1", "loaded"]),
        (3, 0, ["3", "-1", "compiled"]),
        (3, 4, ["15", "-1", "compiled"]),
    ]:
        (tmp_path / "settings.py").write_text(SETTINGS.format(weight=weight, shift=shift))
        assert python("-B", tmp_path / "user.py") == expected


def test_an_edit_to_the_library_takes_effect(tmp_path):
    """The edit is to a file other than that of the compiled function."""
    package = tmp_path / "copy_of_blocks"
    package.mkdir()
    shutil.copy(_compiler.__file__, package)
    (package / "entry.py").write_text(
        "from ._compiler import compile_entry\n"
        "from .limits import LIMIT\n"
        "print(compile_entry(lambda: LIMIT)())\n"
    )
    run = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import copy_of_blocks.entry"
    for limit in ("1", "2"):
        (package / "limits.py").write_text(f"LIMIT = {limit}\n")
        assert python("-B", "-c", run) == [limit]
