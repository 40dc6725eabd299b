"""What one request may ask of the server. docs/deployment.md lists these."""

MAX_BODY_BYTES = 512_000
MAX_FIELDS = 1_000
MAX_T_END = 1e6
MAX_SOURCE = 100_000  # characters of a model in a link

MAX_LIVE_VALUES = 32  # frames in one request: half a second of a drag

# A model beyond any of these takes a large part of a second to set up, so a shared server gives it a process apart.
BULKY_TEXT = 20_000
BULKY_TERMS = 5_000
BULKY_NODES = 10_000  # made while its text is read
BULKY_IDLE_SECONDS = 60.0  # how long that process is kept unused

# Evaluations of a small model's equations: about 10 ms for a frame, and a few seconds for a job.
FRAME_EVALUATIONS = 80_000
JOB_EVALUATIONS = 8_000_000

JOB_SECONDS = 30.0
# Requests that may wait for jobs. Of a server's 16 threads, at least three are left for frames.
WAITING_JOBS = 10
WAITING_BULKY_JOBS = 3

# Results that each worker remembers: every position of a slider, and some hundreds of stages.
SHARED_FRAME_BYTES = 20_000_000
SHARED_JOB_BYTES = 6_000_000
