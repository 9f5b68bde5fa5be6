"""The chart of a valve type's Kv against handwheel position."""

import numpy as np
from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing
from reportlab.graphics.widgets.markers import makeMarker

from fieldapp.documents.figures.graphics import LABEL_SIZE, create_label, create_vertical_label
from fieldapp.documents.pdf.page import ACCENT, MUTED, REGULAR, RULE, register_fonts
from fieldapp.hydraulics.valve import ValveType
from fieldapp.messages.language import localize_decimal, tr


def draw_valve_curve(valve_type: ValveType) -> Drawing:
    """Return the Kv chart, with dots for the table's rows and a line for the interpolation."""
    register_fonts()
    plot = LinePlot()
    plot.x, plot.y, plot.width, plot.height = 34, 26, 230, 120
    positions = np.linspace(valve_type.table[0][0], valve_type.table[-1][0], 80).tolist()
    plot.data = [[(position, valve_type.interpolate_kv(position)) for position in positions], list(valve_type.table)]
    plot.lines[0].strokeColor, plot.lines[1].strokeColor = ACCENT, None
    plot.lines[1].symbol = makeMarker("FilledCircle", size=3, fillColor=ACCENT, strokeColor=ACCENT)
    for axis in (plot.xValueAxis, plot.yValueAxis):
        axis.valueMin, axis.strokeColor, axis.labelTextFormat = 0, MUTED, lambda value: localize_decimal(f"{value:g}")
        axis.visibleGrid, axis.gridStrokeColor = True, RULE
        axis.labels.fontName, axis.labels.fontSize, axis.labels.fillColor = REGULAR, LABEL_SIZE, MUTED
    titles = create_label(149, 3, tr("Position, turns"), "middle"), create_vertical_label(8, 86, "Kv, m³/h", "middle")
    return Drawing(275, 155, plot, *titles)
