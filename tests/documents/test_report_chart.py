import pytest
from reportlab.graphics import renderSVG
from reportlab.graphics.shapes import Circle

from fieldapp.calculations.blocks import Chart
from fieldapp.documents.report_chart import draw_report_chart


@pytest.mark.parametrize("values", [(0, 0), (20, 20), (20, 20.000000000000004), (-0.3, 921)])
def test_markers_lie_within_the_drawing(values):
    drawing = draw_report_chart(Chart("", ["first", "second"], {"series": values}, "kPa"), 520)
    markers = [shape for shape in drawing.contents if isinstance(shape, Circle)]
    assert [0 < marker.cy < drawing.height for marker in markers] == [True, True]
    assert ">second<" in renderSVG.drawToString(drawing)
