# Any Debian-like image with Python 3.11 or newer and its venv module will do.
ARG BASE_IMAGE=python:3.12-slim
FROM ${BASE_IMAGE}

COPY pyproject.toml README.md LICENSE /src/
COPY consensus /src/consensus
COPY node /src/node
COPY devnet /src/devnet
COPY amends /src/amends

# A new volume takes its owner from the folder that it is mounted on.
RUN python3 -m venv /opt/amends \
    && /opt/amends/bin/pip install --no-cache-dir --disable-pip-version-check --quiet /src \
    && rm -r /src \
    && useradd --uid 10001 --no-create-home amends \
    && install -d -o amends -m 700 /data /shared

ENV PATH=/opt/amends/bin:$PATH PYTHONUNBUFFERED=1
USER amends
WORKDIR /data
ENTRYPOINT ["amends"]
CMD ["--help"]
