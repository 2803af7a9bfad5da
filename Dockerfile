# Any Linux image with Python 3.11 or later, as python3 with its venv module.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
# The dependencies have a layer of their own, so that a change of code does not fetch them again.
COPY requirements.lock ./
RUN python3 -m venv /opt/qle \
 && /opt/qle/bin/pip install --no-cache-dir --no-deps --requirement requirements.lock
COPY pyproject.toml README.md LICENSE ./
COPY qlecore qlecore
COPY app/qleapp app/qleapp
WORKDIR /
RUN /opt/qle/bin/pip install --no-cache-dir --no-deps /src \
 && /opt/qle/bin/pip check \
 && NUMBA_CACHE_DIR=/opt/qle/kernels /opt/qle/bin/qle compile

FROM ${BASE_IMAGE}
COPY --from=build /opt/qle /opt/qle
COPY deploy/start.sh deploy/start-class.sh /opt/qle/
ENV PATH=/opt/qle/bin:$PATH NUMBA_CACHE_DIR=/tmp/kernels QLE_IN_CONTAINER=1
# Where --classroom keeps its answers. A new volume that is mounted here takes this owner.
RUN mkdir /class && chown 10001:10001 /class
USER 10001:10001
EXPOSE 5006
HEALTHCHECK --interval=30s --timeout=10s --start-period=3m \
  CMD ["python", "-c", "import http.client, sys; c = http.client.HTTPConnection('127.0.0.1', 5006); c.request('GET', '/health'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["sh", "/opt/qle/start.sh"]
CMD []
