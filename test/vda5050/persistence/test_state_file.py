"""The state file on disk: its lock, and what it does with bad content and failed writes."""

import pytest

from agv_scheduler import InputError
from agv_scheduler.vda5050.persistence.conversion import encode_snapshot
from agv_scheduler.vda5050.persistence.snapshot import BridgeSnapshot
from agv_scheduler.vda5050.persistence.state_file import StateFile
from agv_scheduler.vda5050.vehicle.snapshot import VehicleSnapshot

SNAPSHOT = BridgeSnapshot("network", (VehicleSnapshot("v1", "store", needs_charge=True),))


def test_the_state_outlasts_its_bridge_and_serves_one_at_a_time(tmp_path):
    path = tmp_path / "new" / "state.json"
    first = StateFile(path)
    assert first.load() is None
    first.save(SNAPSHOT)
    with pytest.raises(InputError, match="another bridge is using it"):
        StateFile(path)
    first.close()
    second = StateFile(path)
    assert second.load() == SNAPSHOT
    second.close()


@pytest.mark.parametrize(
    "content",
    [b"", b"stations: []", encode_snapshot(SNAPSHOT)[:-5], b'{"network": "", "format_version": 3}'],
)
def test_a_file_that_is_no_state_is_refused_and_kept(tmp_path, content):
    (tmp_path / "state").write_bytes(content)
    state = StateFile(tmp_path / "state")
    with pytest.raises(InputError, match="is not a state file"):
        state.load()
    state.close()
    assert (tmp_path / "state").read_bytes() == content


def test_a_failed_save_keeps_the_last_state_and_is_tried_again(tmp_path):
    state = StateFile(tmp_path / "state")
    state.save(SNAPSHOT)
    (tmp_path / "state.new").mkdir()
    with pytest.raises(IsADirectoryError):
        state.save(BridgeSnapshot("other"))
    assert state.load() == SNAPSHOT
    (tmp_path / "state.new").rmdir()
    state.save(BridgeSnapshot("other"))
    assert state.load() == BridgeSnapshot("other")
    state.close()
