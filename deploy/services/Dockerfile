# The `fairtradex` binary, for running a relayer, a keeper or a maker. From the repository's root:
#
#     docker build --file deploy/services/Dockerfile --tag fairtradex .
#
# This image has not been built or tested. Read LICENSES.md before you publish one.

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path client --root /usr/local

FROM debian:bookworm-slim
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -r /var/lib/apt/lists/* \
    && useradd --system --create-home --home-dir /data fairtradex
COPY --from=build /usr/local/bin/fairtradex /usr/local/bin/
USER fairtradex
# The relayer's jobs and the maker's journal. A maker that loses this mid-round loses its escrow.
VOLUME /data
ENV FAIRTRADEX_HOME=/data
EXPOSE 8650
ENTRYPOINT ["fairtradex"]
