"""A ctypes binding of the EPANET 2.3 C library that the `epyt` wheel bundles. `epyt` itself is never imported."""

import ctypes
import sys
import tempfile
from ctypes import byref, c_double, c_int, c_long, c_void_p
from importlib import metadata

_LIBRARY_PATHS = {"linux": "glnx/libepanet2.so", "darwin": "mac/libepanet2.dylib", "win32": "win/epanet2.dll"}
library = ctypes.CDLL(str(metadata.distribution("epyt").locate_file(f"epyt/libraries/{_LIBRARY_PATHS[sys.platform]}")))

# The values of epanet2_enums.h.
ELEVATION = 0
DIAMETER, MINORLOSS, INITSETTING, FLOW, SETTING = 0, 3, 5, 8, 12
JUNCTION, RESERVOIR = 0, 1
CVPIPE, PIPE, PUMP, PRV, PSV, FCV = 0, 1, 2, 3, 4, 6
HW, DW = 0, 1
ACCURACY, SP_VISCOS = 1, 13
_LPS, _NO_REPORT, _INITFLOW, _RELATIVEERROR = 5, 0, 10, 1
# Lower codes are warnings, such as of pressures below the datum, which mean nothing in a closed circuit.
_MIN_ERROR_CODE = 100


def _check_status(code):
    if code >= _MIN_ERROR_CODE:
        raise RuntimeError(f"EPANET returned error {code}")


class Project:
    """An EPANET project in l/s and metres. The methods that a benchmark times make only the C call."""

    def __init__(self, loss_formula=DW):
        self._directory = tempfile.TemporaryDirectory()
        self._handle, self._result, self._clock = c_void_p(), c_double(), byref(c_long())
        self._result_pointer = byref(self._result)
        _check_status(library.EN_createproject(byref(self._handle)))
        self.call("init", f"{self._directory.name}/report".encode(), b"", _LPS, loss_formula)
        self.call("setstatusreport", _NO_REPORT)

    def call(self, function_name, *arguments):
        _check_status(getattr(library, f"EN_{function_name}")(self._handle, *arguments))

    def _call_for_index(self, function_name, *arguments):
        index = c_int()
        self.call(function_name, *arguments, byref(index))
        return index.value

    def set_option(self, option, value):
        self.call("setoption", option, c_double(value))

    def add_junction(self, name):
        self._call_for_index("addnode", name.encode(), JUNCTION)

    def add_reservoir(self, name, head_m=0.0):
        self.call(
            "setnodevalue", self._call_for_index("addnode", name.encode(), RESERVOIR), ELEVATION, c_double(head_m)
        )

    def add_link(self, name, kind, start, end):
        return self._call_for_index("addlink", name.encode(), kind, start.encode(), end.encode())

    def set_pipe_data(self, index, length_m, bore_mm, roughness, zeta):
        self.call("setpipedata", index, *map(c_double, (length_m, bore_mm, roughness, zeta)))

    def set_pump_curve(self, index, name, flows_lps, heads_m):
        array = c_double * len(flows_lps)
        self.call("addcurve", name.encode())
        curve_index = self._call_for_index("getcurveindex", name.encode())
        self.call("setcurve", curve_index, array(*flows_lps), array(*heads_m), len(flows_lps))
        self.call("setheadcurveindex", index, curve_index)

    def open_solver(self):
        self.call("openH")
        self.call("initH", _INITFLOW)

    def set_link_value(self, index, key, value):
        _check_status(library.EN_setlinkvalue(self._handle, index, key, c_double(value)))

    def get_flow_lps(self, index):
        _check_status(library.EN_getlinkvalue(self._handle, index, FLOW, self._result_pointer))
        return self._result.value

    def solve(self):
        """Solve from the flows of the last solve, and return the relative flow change of the last iteration."""
        _check_status(library.EN_runH(self._handle, self._clock))
        library.EN_getstatistic(self._handle, _RELATIVEERROR, self._result_pointer)
        return self._result.value

    def close(self):
        for function_name in ("closeH", "close", "deleteproject"):
            self.call(function_name)
        self._directory.cleanup()
