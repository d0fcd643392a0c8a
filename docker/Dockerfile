# Keyleaf's image. From the project's root:
#
#   docker build --file docker/Dockerfile --tag keyleaf .
#
# Both stages use one base, so the package depends on libraries that the last stage can install.
# Nothing here needs BuildKit, which Debian 12's Docker does not use unless told to.
ARG BASE_IMAGE=debian:13-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
# The list comes first, so that a change to the code does not install the compiler again.
COPY scripts/install-packages scripts/packages.txt scripts/
COPY scripts/debian/source scripts/debian/
RUN scripts/install-packages build package
COPY . .
RUN export CCACHE_DISABLE=1 \
 && cmake --preset release -DKEYLEAF_TESTS=OFF \
 && cmake --build --preset release --parallel "$(nproc)" \
 && cpack --config build/release/CPackConfig.cmake -B /packages

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Keyleaf" \
      org.opencontainers.image.description="A networked key-value index server"
COPY --from=build /packages/keyleaf_*.deb /tmp/
# The user is made before the package would make it, so that volumes can count on its number.
# Group 0 may write to the data too, since OpenShift runs an image with that and an arbitrary uid.
RUN groupadd --gid 7411 keyleaf \
 && useradd --uid 7411 --gid keyleaf --home-dir /var/lib/keyleaf --no-create-home \
      --shell /usr/sbin/nologin keyleaf \
 && install --directory --owner keyleaf --group 0 --mode 770 /var/lib/keyleaf \
 && apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends /tmp/keyleaf_*.deb \
 && apt-get clean \
 && rm -rf /var/lib/apt/lists/* /tmp/keyleaf_*.deb

# The defaults are a file, since variables would beat any file that an operator mounts.
COPY docker/keyleafd.toml /etc/keyleaf/keyleafd.toml
COPY packaging/container-entrypoint /usr/local/bin/keyleaf-entrypoint
RUN chmod 644 /etc/keyleaf/keyleafd.toml && chmod 755 /usr/local/bin/keyleaf-entrypoint
# The health check sees these, but not the daemon's flags. /dev/shm is writable under a read-only root.
ENV KEYLEAF_CONFIG=/etc/keyleaf/keyleafd.toml \
    KEYLEAF_PROBE_SOCKET=/dev/shm/keyleafd-probe \
    HOME=/var/lib/keyleaf

USER 7411:7411
VOLUME /var/lib/keyleaf
EXPOSE 7411
# /healthz does not answer during recovery, which the start period allows for.
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m CMD ["keyleafd", "probe"]
ENTRYPOINT ["keyleaf-entrypoint"]
