import numpy as np
import pytest

from sim.report.calibration_figures import scalp_figure


@pytest.mark.parametrize(
    "montage", ["Cz", "C3,C4", "C3,Cz,C4", "F3,F4,C3,C4", "TP9,AF7,AF8,TP10", "Fz,Cz,Pz,Oz", "T3,T7,C4"]
)
def test_a_scalp_map_has_each_electrodes_value_at_its_place_and_none_far_from_all(montage):
    channels = montage.split(",")
    values = np.array([1.0, 1, -1, 0])[: len(channels)]
    axes = scalp_figure({"feet": values}, channels).axes[0]
    image, places = axes.images[0], axes.lines[-1].get_xydata()
    drawn, edge = image.get_array(), image.get_extent()[1]
    columns, rows = np.rint((places + edge) / (2 * edge) * (len(drawn) - 1)).astype(int).T
    np.testing.assert_allclose(drawn[rows, columns], values, atol=0.06)
    assert drawn.mask.mean() > 0.5


def test_what_cannot_be_drawn_costs_neither_the_result_nor_the_report(cli, monkeypatch, tmp_path):
    def fail(*_, **__):
        raise RuntimeError("no <ink>\nand a page of details")

    for name in ("style.data_url", "run.replay", "video.film.Film.write"):
        monkeypatch.setattr(f"sim.report.{name}", fail)
    result = cli("run", "--max-time", 1, "--episodes", 2, "--video", "--out", "out", "--json")
    assert len(result.json["episodes"]) == 2
    assert "a figure of the report could not be drawn (RuntimeError: no <ink>)" in result.err
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for name in ("a figure of the report", "the replay of seed 1", "the video of seed 1"):
        assert f"{name} could not be drawn (RuntimeError: no &lt;ink&gt;)" in page
    assert "Calibration, cross-validated" in page
