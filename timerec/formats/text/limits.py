"""The limits on input. They lie well above real use, and keep every number in a kernel within 64 bits."""

JSON_BYTES = 256 * 2**20
TOML_BYTES = 8 * 2**20
TABLE_BYTES = 32 * 2**20
UNPACKED_BYTES = 256 * 2**20
"""What a workbook may hold once it is unzipped."""
NESTING = 50
ROWS = 1_000_000
COLUMNS = 1_000
TEXT = 200
STATION_NAME = 90
"""On a line, where two names make a block's id."""

TRAINS = 20_000
RESOURCES = 100_000
STEPS = 2_000_000
"""Steps or operations, of all trains together."""
CAPACITY = 1_000
BLOCKS = 1_000
"""Between two stations of a line."""
PRIORITY = 10**4
WEIGHT = 1_000
METRES = 10**7
SPEED = 1_000

DAY = 86_400
TIME = 366 * DAY
DURATION = 30 * DAY

ENGINE_TIME = 10**13
"""For the times of a schedule: later than any that a solve can return."""
DISPLIB_TIME = 10**11
"""For earliest starts and durations. It leaves room for Unix times."""
DISPLIB_DEADLINE = 2**63 - 1
"""For latest starts and thresholds, where files write a huge number for "never"."""
COEFF = 10**6
TOTAL_COEFF = 10**9
INCREMENT = 10**9
