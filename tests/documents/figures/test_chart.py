from reportlab.graphics.shapes import String

from fieldapp.balancing.assessment.verdicts import ValveResult
from fieldapp.documents.figures.chart import draw_deviation_chart


def make_result(n, flow=1.0, basis="computed", verdict="pass"):
    return ValveResult(f"R{n}", 1.0, flow, 0.05, basis, verdict, 0.1, "set", None, None)


def collect_labels(shape):
    if isinstance(shape, String):
        return {shape.text.replace("\N{NO-BREAK SPACE}", " ")}
    return {label for part in getattr(shape, "contents", ()) for label in collect_labels(part)}


def test_every_off_scale_riser_is_labelled_regardless_of_draw_order():
    off_scale = [make_result(1, 5.0, "measured", "fail"), make_result(2, 4.5, "computed", "fail")]
    assert {"+400 %", "+350 %"} <= collect_labels(draw_deviation_chart([*off_scale, *map(make_result, range(3, 17))]))


def test_overlapping_labels_are_drawn_once():
    off_scale = [make_result(1, 5.0, "measured", "fail"), make_result(2, 4.5, "computed", "fail")]
    assert (
        len({"+400 %", "+350 %"} & collect_labels(draw_deviation_chart([*off_scale, *map(make_result, range(3, 241))])))
        == 1
    )
