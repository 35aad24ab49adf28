# From the top of the checkout: docker build -f deploy/Dockerfile -t entente .
FROM debian:12-slim AS build
WORKDIR /source
# The packages come first, so that a change to the code does not install them again.
COPY deploy/install-packages deploy/
COPY deploy/packages deploy/packages
RUN deploy/install-packages build
COPY . .
RUN meson setup build -Dtests=disabled -Ddebug=false -Dstrip=true \
    && meson install -C build --destdir /stage

FROM debian:12-slim
COPY deploy/packages/runtime.txt /tmp/
RUN apt-get update \
    && xargs -a /tmp/runtime.txt apt-get install -y --no-install-recommends \
    && apt-get clean && rm -r /var/lib/apt/lists/* /tmp/runtime.txt
COPY --from=build /stage /
# A new volume takes the owner of the folder that it is mounted on. These are compose.yaml's.
RUN useradd --uid 10001 --user-group --home-dir /var/lib/entente --shell /usr/sbin/nologin entente \
    && cd /srv && install -d -o entente -g entente /var/lib/entente \
        public coordinator operator aircraft propulsion aerodynamics structures
USER 10001:10001
WORKDIR /var/lib/entente
CMD ["entente", "--help"]
