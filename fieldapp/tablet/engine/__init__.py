"""The crew's view of a job. The server and the tablet's worker both run this package and everything it imports."""

# Increment when the app and the engine become incompatible in either direction. Added keys need no increment.
INTERFACE_VERSION = 2
# Above either limit, the server computes instead of the tablet. At 130 valves a reading takes up to 3 s of CPU time.
MAX_VALVE_COUNT, MAX_SECTION_COUNT = 130, 500
