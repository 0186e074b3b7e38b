FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY detectors detectors
COPY service service
COPY shiftwatch shiftwatch
# The image needs neither pip nor the libraries' own tests. It needs bytecode, since its user cannot write any.
# -P keeps the sources off the path, so that the kernels are stored beside the installed package.
RUN python -m venv /opt/shiftwatch \
    && /opt/shiftwatch/bin/pip install --no-cache-dir --no-compile --constraint constraints.txt '.[mqtt]' \
    && /opt/shiftwatch/bin/pip uninstall --yes pip setuptools \
    && find /opt/shiftwatch/lib -type d -name tests -prune -exec rm -r {} + \
    && python -m compileall -q /opt/shiftwatch/lib \
    && /opt/shiftwatch/bin/python -P -m service.precompile

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home shiftwatch \
    && install --directory --owner shiftwatch --group shiftwatch /data
COPY --from=build /opt/shiftwatch /opt/shiftwatch
COPY docker/healthcheck.py /opt/shiftwatch/healthcheck.py
# Kernels that the image lacks, or has for another kind of processor, are compiled once and kept under XDG_CACHE_HOME.
ENV PATH=/opt/shiftwatch/bin:$PATH \
    SHIFTWATCH_HOST=0.0.0.0 \
    SHIFTWATCH_DATA_DIR=/data/valkey \
    XDG_CACHE_HOME=/data/cache
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=120s CMD ["python", "/opt/shiftwatch/healthcheck.py"]
ENTRYPOINT ["shiftwatch"]
CMD ["serve"]
