# Any image with Python 3.11 or later and its venv module will do.
ARG BASE=docker.io/library/python:3.11-slim
FROM ${BASE}

# With "generic", the kernels compiled here run on any processor of this architecture. The code for each model, which
# is what uses vector lanes, is made at run time for the processor at hand.
ENV PATH=/opt/patchdash/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NUMBA_CPU_NAME=generic \
    OPENBLAS_NUM_THREADS=1 \
    MALLOC_ARENA_MAX=2 \
    PATCHDASH_KERNELS=/opt/kernels

WORKDIR /source
COPY deploy/requirements.txt .
RUN python3 -m venv /opt/patchdash && pip install --no-cache-dir --only-binary :all: -r requirements.txt

COPY pyproject.toml README.md LICENSE ./
COPY assets assets
COPY patchdash patchdash
WORKDIR /app
RUN pip install --no-cache-dir --no-deps /source \
    && NUMBA_CACHE_DIR=/opt/kernels python -m patchdash.analysis.warm_up all \
    && NUMBA_CACHE_DIR=/opt/kernels python -m patchdash.web.views.gallery \
    && chmod -R a+rX /opt/kernels
COPY app.py gunicorn.conf.py ./

USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', int(os.environ.get('PORT', 8050)), timeout=4); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["gunicorn", "app:server"]
