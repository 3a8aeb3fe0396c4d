import errno

import pytest
from numba.core import caching, config

from swarmkit.problems.compiling import compiled


def plus_one(x):
    return x + 1


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def test_a_kernel_compiles_where_no_cache_can_be_written(monkeypatch, cache):
    (cache / "file").touch()
    monkeypatch.setattr(config, "CACHE_DIR", str(cache / "file/cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache / "file/cache"))
    assert compiled(plus_one)(1) == 2


def test_a_kernel_compiles_on_a_full_disk(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert compiled(plus_one)(1) == 2


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("content", [b"", b"damaged"])
def test_a_damaged_cache_is_written_anew(suffix, content, cache):
    compiled(plus_one)(1)
    (path,) = cache.rglob(f"*.{suffix}")
    path.write_bytes(content)
    first, second = compiled(plus_one), compiled(plus_one)
    assert first(1) == second(1) == 2
    assert second.stats.cache_hits and not first.stats.cache_hits
