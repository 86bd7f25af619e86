from pathlib import Path

from agv_scheduler.search.kernels.local_search.moves import MOVE_NAMES
from benchmarks import moves

SHOP = Path(__file__).parents[2] / "config" / "five_station_shop.yaml"


def test_it_prints_a_row_for_each_move(capsys):
    moves.main([str(SHOP), "--generation-limit", "1"])
    rows = [line.split("|") for line in capsys.readouterr().out.splitlines() if "|" in line]
    assert tuple(row[1].strip() for row in rows[2:]) == MOVE_NAMES
