# All five programs in one image. From the repository's root:
#   docker build -f deploy/Dockerfile -t ppknn .

# The runtime's glibc must be at least as new as the builder's.
ARG RUST_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${RUST_IMAGE} AS build
RUN command -v m4 || (apt-get update && apt-get install -y --no-install-recommends m4)
WORKDIR /src
COPY . .
RUN CARGO_PROFILE_RELEASE_STRIP=true cargo build --release --locked --package ppknn \
    && mkdir /out \
    && for program in ppknn c1-server c2-server alice-cli bob-cli; do \
        cp "target/release/$program" /out || exit; \
    done

FROM ${RUNTIME_IMAGE}
# The public roots are for object stores alone: the parties trust only their own CA.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/ /usr/local/bin/
RUN install -d -o 10001 -g 10001 -m 700 /var/lib/ppknn
ENV PPKNN_CONFIG=/etc/ppknn/config.toml
USER 10001:10001
EXPOSE 7101 7102
CMD ["ppknn", "--help"]
