# The full image has a compiler, for a platform where some dependency has no wheel.
FROM python:3.11-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY shared shared
COPY server server
COPY agents agents
COPY cli cli
# As a variable, the constraints pin the build backend too.
ENV PIP_CONSTRAINT=/src/constraints.txt
# The last step checks the install, and leaves bytecode for just what the commands import.
RUN python -m venv --without-pip /opt/queueping \
    && python -m pip --python /opt/queueping/bin/python install --no-compile ".[redis]" \
    && /opt/queueping/bin/queueping --help

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-create-home queueping \
    && install -d -o queueping -g queueping /data
COPY --from=build /opt/queueping /opt/queueping
ENV PATH=/opt/queueping/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    MPLCONFIGDIR=/tmp/matplotlib \
    QUEUEPING_HOST=0.0.0.0 \
    QUEUEPING_PORT=8000 \
    QUEUEPING_STORE=sqlite:////data/queueping.db
USER 10001:10001
WORKDIR /data
EXPOSE 8000
# bash, which heeds no proxy. Python would compile its library at every check: this image has no
# bytecode, and its root may be read-only.
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s --retries=3 \
    CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/$QUEUEPING_PORT && printf 'GET /readyz HTTP/1.0\\r\\n\\r\\n' >&3 && read -r _ status _ <&3 && [ $status = 200 ]"]
ENTRYPOINT ["queueping"]
CMD ["serve"]
