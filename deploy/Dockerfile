# From the project's root: docker build -f deploy/Dockerfile -t geolocd:0.1.0 .
# x86-64-v3 has AVX2, as most processors since 2015 do. For others, and for ARM, add --build-arg CPU=generic.
ARG CPU=x86-64-v3

FROM python:3.11-slim AS build
ARG CPU
WORKDIR /source
COPY . .
RUN python -m venv /opt/geolocd && /opt/geolocd/bin/pip install --no-cache-dir --constraint requirements.lock .
# The numerical code is compiled here, for any processor of this class, into a folder that no volume covers.
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES=""
RUN NUMBA_CACHE_DIR=/opt/geolocd/share/geolocd/kernels /opt/geolocd/bin/python -I -m geolocd.precompile

FROM python:3.11-slim
ARG CPU
COPY --from=build /opt/geolocd /opt/geolocd
# A new named volume takes its owner from the folder that it covers.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /var/lib/geoloc geoloc \
    && install -d -o geoloc -g geoloc -m 700 /var/lib/geoloc /var/cache/geoloc
# What the build did not compile, such as the code for named regions, goes into NUMBA_CACHE_DIR.
ENV PATH=/opt/geolocd/bin:$PATH \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/var/cache/geoloc \
    GEOLOC_HTTP__HOST=0.0.0.0
USER 10001:10001
WORKDIR /var/lib/geoloc
EXPOSE 9464
HEALTHCHECK --interval=30s --start-period=2m \
    CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:9464/healthz', timeout=10)"]
ENTRYPOINT ["geoloc"]
CMD ["run"]
