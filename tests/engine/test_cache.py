"""Compiling is never why a solve fails. A tiny kernel stands in for the engine's, which take long to compile."""

import os
import shutil
import subprocess
import sys
import threading

import numba
import pytest

from tests.support.reference import ROOT
from timerec.engine.machine import cache
from timerec.engine.machine.jit import compile_kernels, kernel
from timerec.solving.kernels import warm_up

posix = pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs owners and permission bits")


def double(number: int) -> int:
    return 2 * number


def compiles():
    """Whether a new process would have to compile the kernel. It must work either way."""
    announced, doubled = [], kernel(double)
    compile_kernels([doubled], (), lambda: announced.append(True))
    assert doubled(21) == 42
    return bool(announced)


@pytest.fixture
def roots(tmp_path, monkeypatch):
    found = [tmp_path / "first", tmp_path / "second"]
    monkeypatch.setattr(cache, "_roots", lambda: found)
    cache.cache_folder.cache_clear()
    yield found
    cache.cache_folder.cache_clear()


def files(root):
    return [path for path in root.rglob("*") if path.is_file()]


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-100], flip_a_bit])
def test_a_damaged_file_is_replaced(roots, damage):
    assert [compiles(), compiles()] == [True, False]
    [file] = files(roots[0])
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_a_cache_that_cannot_be_saved_is_done_without(roots, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [compiles(), compiles()] == [True, True]
    assert files(roots[0]) == []


def test_a_folder_that_vanishes_is_done_without(roots):
    shutil.rmtree(cache.cache_folder())
    assert compiles()


def test_no_folder_at_all_is_done_without(roots):
    for root in roots:
        root.write_text("a file is in the way")
    assert [compiles(), compiles()] == [True, True]


@posix
@pytest.mark.parametrize("mode", [0o770, 0o707, 0o1777], ids=oct)
@pytest.mark.parametrize("subfolder", [False, True])
def test_a_folder_that_others_can_write_is_skipped(roots, mode, subfolder):
    assert compiles()
    (cache.cache_folder() if subfolder else roots[0]).chmod(mode)
    cache.cache_folder.cache_clear()
    assert [compiles(), compiles()] == [True, False]
    assert len(files(roots[1])) == 1


@posix
def test_a_file_that_others_can_write_is_replaced(roots):
    assert compiles()
    files(roots[0])[0].chmod(0o666)
    assert [compiles(), compiles()] == [True, False]


@posix
def test_another_users_folder_is_skipped(roots, monkeypatch):
    assert cache.cache_folder()
    other = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: other)
    cache.cache_folder.cache_clear()
    assert cache.cache_folder() is None


def test_two_threads_leave_numbas_settings_as_they_were(roots):
    """The second starts while the first has them changed, and ends after it."""
    before, started = (numba.config.OPT, numba.config.LOOP_VECTORIZE), threading.Event()
    first_is_done = threading.Event()

    def late_kernels():
        started.set()
        first_is_done.wait()
        yield kernel(double)

    second = threading.Thread(target=compile_kernels, args=(late_kernels(), (), lambda: None))

    def early_kernels():
        second.start()
        started.wait(0.2)  # in vain, if the second is kept out
        yield kernel(double)

    try:
        compile_kernels(early_kernels(), (), lambda: None)
    finally:
        first_is_done.set()
    second.join()
    assert before == (numba.config.OPT, numba.config.LOOP_VECTORIZE)


def test_a_kernel_need_not_carry_its_functions_annotations(roots):
    """From Python 3.14 on, a wrapper does not get them."""
    doubled = kernel(double)
    vars(doubled).pop("__annotations__", None)
    compile_kernels([doubled], (), lambda: None)
    assert doubled.signatures == [(numba.int64,)]


@pytest.mark.slow
def test_the_command_solves_with_a_damaged_cache(tmp_path):
    warm_up()
    (tmp_path / "timerec").mkdir(mode=0o700)
    folder = shutil.copytree(cache.cache_folder(), tmp_path / "timerec" / cache.cache_folder().name)
    damaged = list(folder.glob("backtrack-*"))
    for file in damaged:
        file.write_bytes(b"")
    command = [sys.executable, "-m", "timerec", "solve", "scenarios/belgrade.json", "--json"]
    printed = subprocess.check_output(command, cwd=ROOT, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)})
    assert b"2875" in printed
    assert any(file.stat().st_size for file in damaged)


def test_a_kernel_is_not_compiled_again_for_another_kind_of_number(roots):
    doubled = kernel(double)
    compile_kernels([doubled], (), lambda: None)
    assert (doubled(True), doubled.signatures) == (2, [(numba.int64,)])
