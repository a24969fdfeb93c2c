import pytest

from simulators import Lab

pytest.register_assert_rewrite("tests.faults.bench")

from tests.faults.bench import Bench, Clock  # noqa: E402


@pytest.fixture
async def bench(monkeypatch, tmp_path, caplog):
    clock = Clock(monkeypatch)
    async with Lab() as lab:
        bench = Bench(lab, clock, tmp_path)
        yield bench
        await bench.quit()
    # The agent outlives its own faults by logging them.
    assert not [record.getMessage() for record in caplog.get_records("call") if record.exc_info]
