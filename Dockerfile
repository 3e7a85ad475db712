FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md hatch_build.py ./
COPY drawdown_pricer drawdown_pricer
COPY solvers solvers
COPY app app
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --constraint requirements.lock ".[redis,dask]"

FROM python:3.11-slim
COPY --from=build /opt/venv /opt/venv
RUN useradd --uid 10001 --create-home pricer
USER 10001
WORKDIR /home/pricer
ENV PATH=/opt/venv/bin:$PATH NUMBA_CACHE_DIR=/home/pricer/kernels OPENBLAS_NUM_THREADS=1
# The kernels are compiled for this machine's CPU. On another kind, the first start compiles them again.
RUN python -c "import drawdown_pricer; drawdown_pricer.warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=3s --start-period=300s \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/readyz')"]
CMD ["drawdown-pricer", "serve", "--host", "0.0.0.0", "--port", "8000"]
