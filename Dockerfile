FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go build -trimpath -ldflags='-s -w' -o /risgw ./cmd/risgw

FROM debian:bookworm-slim
# The private engine needs PostgreSQL's programs, but no cluster.
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates postgresql-common tini \
 && echo 'create_main_cluster = false' >>/etc/postgresql-common/createcluster.conf \
 && apt-get install -y --no-install-recommends postgresql \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --no-create-home risgw
COPY --from=build /risgw /usr/local/bin/risgw
USER 10001
WORKDIR /etc/risgw
EXPOSE 7432 7480
# tini reaps the processes of an engine that has died.
ENTRYPOINT ["tini", "--", "risgw"]
CMD ["serve", "--listen", ":7432", "--http", ":7480", "--log-format", "json"]
