# The service with Redis:   docker compose up
# With a Dask cluster too:  DRAWDOWN_DASK_SCHEDULER=tcp://scheduler:8786 docker compose --profile dask up
#
# Redis and Dask take no passwords, and Dask runs any code it is sent, so they stay on an internal network.

x-dask: &dask
  build: .
  profiles: [dask]
  networks: [backend]
  restart: unless-stopped
  healthcheck:
    disable: true

services:
  pricer:
    build: .
    ports: ["${PRICER_ADDRESS:-127.0.0.1}:8000:8000"]
    environment:
      DRAWDOWN_REDIS_URL: redis://redis:6379/0
      DRAWDOWN_DASK_SCHEDULER: ${DRAWDOWN_DASK_SCHEDULER:-}
      DRAWDOWN_CORES: ${DRAWDOWN_CORES:-}
      DRAWDOWN_API_KEYS: ${DRAWDOWN_API_KEYS:-}
      DRAWDOWN_CORS_ORIGINS: ${DRAWDOWN_CORS_ORIGINS:-}
      DRAWDOWN_ROOT_PATH: ${DRAWDOWN_ROOT_PATH:-}
      DRAWDOWN_KEEP_ALIVE_SECONDS: ${DRAWDOWN_KEEP_ALIVE_SECONDS:-}
    networks: [default, backend]
    depends_on: [redis]
    restart: unless-stopped
    # A batch may take 600 s, and its client 10 s more. An idle service stops at once.
    stop_grace_period: 630s

  redis:
    image: redis:7-alpine
    command: [redis-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]
    networks: [backend]
    restart: unless-stopped

  scheduler:
    <<: *dask
    command: [dask, scheduler, --port, "8786", --no-dashboard]

  worker:
    <<: *dask
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    depends_on: [scheduler]
    deploy:
      replicas: 2

networks:
  backend:
    internal: true
