import xml.etree.ElementTree as ET

import matplotlib
import pytest

import jaxopt_cells as jc
from tests.models.job_shop.shops import awkward_shop


def test_every_operation_and_assembly_is_a_bar_in_its_own_lane():
    result = jc.solve(jc.generate("job-shop", products=3, machines=11), iterations=0)
    axes = result.plot().axes[0]
    lanes = [tick.get_text() for tick in axes.get_yticklabels()]
    assert lanes[:11] == [f"machine {number}" for number in range(1, 12)]
    boxes = [path.get_extents() for path in axes.collections[0].get_paths()]
    drawn = [(lanes[round((box.y0 + box.y1) / 2)], box.x0, box.x1) for box in boxes]
    wanted = [
        (f"machine {row['machine']}", row["start"], row["end"]) for row in result.solution["operations"]
    ]
    wanted += [
        (f"assembly #{row['station']}", row["start"], row["end"]) for row in result.solution["assemblies"]
    ]
    assert sorted(drawn) == sorted(wanted)


def test_names_stay_text(tmp_path):
    names = ["$x^$", "<b>", "=1+1", "007", "_hidden", "فرز"]
    jobs = [{"name": name, "operations": [{"machine": name, "time": 5}]} for name in names]
    result = jc.solve(jc.JobShop(jobs=jobs))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result.plot(tmp_path / "plan.svg")
    assert set(names) <= {element.text for element in ET.parse(tmp_path / "plan.svg").iter()}
    assert "<b>" not in result._repr_html_()
    assert result.to_frame()["job"].tolist() == names


@pytest.mark.parametrize(("ending", "magic"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
@pytest.mark.parametrize("kind", ["zeros", "large"])
def test_each_kind_of_picture_is_written(tmp_path, ending, magic, kind):
    jc.solve(awkward_shop(0, kind)).plot(tmp_path / f"plan.{ending}")
    assert (tmp_path / f"plan.{ending}").read_bytes().startswith(magic)
