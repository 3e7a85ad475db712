FROM python:3.12-slim AS build
RUN pip install --no-cache-dir uv
ENV UV_PROJECT_ENVIRONMENT=/opt/venv UV_COMPILE_BYTECODE=1 UV_PYTHON_DOWNLOADS=never UV_NO_CACHE=1
WORKDIR /source
# Dependencies first, so that a change to the source does not install them again.
COPY pyproject.toml uv.lock README.md ./
RUN uv sync --frozen --no-dev --extra redis --extra dask --no-install-project
COPY solvers solvers
COPY app app
RUN uv sync --frozen --no-dev --extra redis --extra dask --no-editable

FROM python:3.12-slim
COPY --from=build /opt/venv /opt/venv
RUN useradd --system --uid 10001 --create-home pricer
USER 10001
WORKDIR /home/pricer
ENV PATH=/opt/venv/bin:$PATH NUMBA_CACHE_DIR=/home/pricer/kernels OPENBLAS_NUM_THREADS=1
# The kernels are compiled for this machine's CPU. On another kind, the first start compiles them again.
RUN python -c "import solvers; solvers.warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=180s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
CMD ["drawdown-pricer", "serve", "--host", "0.0.0.0", "--port", "8000"]
