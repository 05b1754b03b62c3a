# From the project's root: docker build -f deploy/Dockerfile -t geolocd:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/geolocd && /opt/geolocd/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
COPY --from=build /opt/geolocd /opt/geolocd
# A new named volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/geoloc geoloc \
    && install -d -o geoloc -g geoloc -m 700 /var/lib/geoloc /var/cache/geoloc
# The first start compiles the numerical code for the processor at hand, into NUMBA_CACHE_DIR.
ENV PATH=/opt/geolocd/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/geoloc \
    GEOLOC_HTTP__HOST=0.0.0.0
USER 10001:10001
WORKDIR /var/lib/geoloc
EXPOSE 9464
HEALTHCHECK --interval=30s --start-period=2m \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:9464/healthz', timeout=10)"]
ENTRYPOINT ["geoloc"]
CMD ["run"]
