"""The sizes past which input is refused. A whole US day has about 45,000 flights."""

MAX_FILE_BYTES = 500 * 2**20
MAX_UNPACKED_BYTES = 2**30
MAX_FLIGHTS = 60_000
MAX_OPTIONS_PER_FLIGHT = 50
MAX_OPTIONS = 400_000
MAX_CENTRES = 200
MAX_BACKGROUND = 200_000  # flights
MAX_SECTOR_PIECES = 20_000
MAX_SPAN_DAYS = 7
MAX_SAMPLES = 20_000_000
MAX_ROUTE_TOKENS = 500
MAX_FCAS = 1000
MAX_PROGRAM_FLIGHTS = 40_000  # whose plan still fits in one message
MAX_ENTRIES = 20_000_000  # of an option into an FCA
MAX_CHOICES = 10_000_000  # of an option and a delay
MAX_REVISIONS = 2000  # on the schedule of a roll
