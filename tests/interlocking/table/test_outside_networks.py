import pytest

from interlocking.loader import load_layout
from interlocking.table.derive import derive_table
from tests.interlocking.sites import play


@pytest.mark.parametrize(("file", "count"), [("tiny_infra", 5), ("small_infra", 62)])
def test_a_train_runs_each_derived_route_to_its_end(outside_data, file, count):
    layout = load_layout(outside_data / "osrd" / f"{file}.json")
    plans = derive_table(layout).routes.values()

    assert len(plans) == count
    for plan in plans:
        play(
            layout,
            f"""
            1 train 1 {plan.approach[0]} toward={plan.start}
            2 set-route {" ".join(plan.command_args)}
            2000 expect {plan.name} reason train_passed
            2000 expect {plan.sections[-1]} train 1
            """,
        )
