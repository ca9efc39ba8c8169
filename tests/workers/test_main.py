"""The `lanebook-worker` command."""

import subprocess
import sys

import pytest
from redis import Redis

from tests.stack import Server, Store, Worker, environment
from tests.workers.jobs.planner import TINY_PROFIT, Planner, tiny_profit


def run_worker(*flags):
    command = [sys.executable, "-m", "lanebook_workers.main", *flags]
    return subprocess.run(command, capture_output=True, text=True, env=environment(), timeout=120)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "give --redis-url"),
        (["--redis-url", "redis://:hunter2/x@127.0.0.1"], "percent-encoded"),
        (["--redis-url", "redis://127.0.0.1:0/hunter2@127.0.0.1"], "percent-encoded"),
        (["--redis-ulr=redis://:hunter2@127.0.0.1"], "unknown argument --redis-ulr"),
        (["--redis-url", "redis://127.0.0.1:0?decode_responses=true"], "not set decode_responses"),
        (["--redis-url", "redis+cluster://:hunter2@127.0.0.1:0"], "give --jobs-url"),
        (["--concurrency", "0"], "from 1 to 9999"),
    ],
)
def test_wrong_usage_is_explained_without_the_password(flags, words):
    result = run_worker(*flags)
    assert result.returncode == 2
    assert words in result.stderr
    assert "hunter2" not in result.stderr


def test_a_store_is_reached_by_its_password_and_database_unless_it_is_newer():
    with Store("--requirepass", "hunter2/@") as store:
        url = f"redis://:hunter2%2F%40@127.0.0.1:{store.port}/3"
        # These are meant for some other program, and would send the worker elsewhere or stop it.
        foreign = {
            "CELERY_BROKER_URL": f"redis://127.0.0.1:{store.port}/1",
            "CELERY_RESULT_BACKEND": "no-such-backend://",
            "CELERY_CONFIG_MODULE": "no_such_module",
            "CELERY_LOADER": "no_such_module:Loader",
            "DJANGO_SETTINGS_MODULE": "no_such_module",
        }
        with (
            Server("--redis-url", url) as server,
            Worker(url, env=foreign) as worker,
            Planner(server.address) as planner,
        ):
            assert planner.plan(planner.submit(tiny_profit())).total_profit == TINY_PROFIT
            assert worker.output == "worker ready\n"
            assert "hunter2" not in worker.log

        wrong = run_worker("--redis-url", url.replace("%40", ""))
        assert wrong.returncode == 1
        assert "cannot use the store" in wrong.stderr
        assert "hunter2" not in wrong.stderr

        with Redis.from_url(url) as redis:
            assert all(key.startswith(b"lanebook:") for key in redis.scan_iter())
            redis.flushall()
            redis.set("lanebook:format", 3)
            newer = run_worker("--redis-url", url)
            assert newer.returncode == 1
            assert "format 3" in newer.stderr
            assert redis.keys() == [b"lanebook:format"]


def test_a_read_only_installation_with_no_home_compiles_into_the_temporary_folder(tmp_path):
    # Even root cannot write below a file. Numba reads its folder once, when it is imported.
    (tmp_path / "file").touch()
    program = (
        "import sys, lanebook_workers.main as main, lanebook_runtime.numba_cache as cache;"
        "cache.__file__ = sys.argv[1];"
        "main.announcing_compilation = lambda *_: sys.exit(__import__('numba').config.CACHE_DIR);"
        "main._load_solvers()"
    )
    nowhere = str(tmp_path / "file" / "folder")
    variables = environment(NUMBA_CACHE_DIR="", XDG_CACHE_HOME=nowhere, TMPDIR=str(tmp_path))
    command = [sys.executable, "-c", program, nowhere]
    ended = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
    assert ended.stderr.startswith(str(tmp_path / "lanebook-numba-"))


def test_the_queue_loads_neither_celery_nor_the_compiler():
    program = (
        "import sys, lanebook_workers.jobs.inputs, lanebook_workers.jobs.results;"
        "print({'celery', 'numba'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
