# Keyleaf's image. From the project's root:
#
#   docker build --file docker/Dockerfile --tag keyleaf .
#
# Both stages use one base, so the package depends on libraries that the last stage can install.
ARG BASE_IMAGE=debian:13-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
# The list comes first, so that a change to the code does not install the compiler again.
COPY scripts/install-packages scripts/packages.txt scripts/
COPY scripts/debian/source scripts/debian/
RUN scripts/install-packages build package
COPY . .
RUN --mount=type=cache,target=/var/cache/ccache \
    export CCACHE_DIR=/var/cache/ccache \
 && cmake --preset release -DKEYLEAF_TESTS=OFF \
 && cmake --build --preset release --parallel "$(nproc)" \
 && cpack --config build/release/CPackConfig.cmake -B /packages

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Keyleaf" \
      org.opencontainers.image.description="A networked key-value index server"
# The user is made before the package would make it, so that volumes can count on its number.
RUN --mount=type=bind,from=build,source=/packages,target=/packages \
    groupadd --gid 7411 keyleaf \
 && useradd --uid 7411 --gid keyleaf --home-dir /var/lib/keyleaf --no-create-home \
      --shell /usr/sbin/nologin keyleaf \
 && install --directory --owner keyleaf --group keyleaf --mode 700 /var/lib/keyleaf \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends /packages/keyleaf_*.deb \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/*

# The defaults are a file, since variables would beat any file that an operator mounts.
COPY --chmod=644 docker/keyleafd.toml /etc/keyleaf/keyleafd.toml
ENV KEYLEAF_CONFIG=/etc/keyleaf/keyleafd.toml

USER 7411:7411
VOLUME /var/lib/keyleaf
EXPOSE 7411
# /healthz does not answer during recovery, which the start period allows for.
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m CMD ["keyleafd", "probe"]
ENTRYPOINT ["keyleafd"]
