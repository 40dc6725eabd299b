"""What one request may ask of the server. docs/deployment.md lists these."""

MAX_BODY_BYTES = 512_000
MAX_FIELDS = 1_000
MAX_T_END = 1e6
MAX_SOURCE = 100_000  # characters of a model in a link

# A model beyond either takes a large part of a second to set up, so a shared server draws it in the job process.
BULKY_TEXT = 20_000
BULKY_TERMS = 5_000

# Evaluations of a small model's equations: about 10 ms for a frame, and a few seconds for a job.
FRAME_EVALUATIONS = 80_000
JOB_EVALUATIONS = 8_000_000

JOB_SECONDS = 30.0
WAITING_JOBS = 4
