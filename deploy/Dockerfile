# From the top of the repository: docker build -f deploy/Dockerfile -t billd .
# The image has no PostgreSQL, so it needs BILLD_DATABASE_URL.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
COPY cmd cmd
COPY internal internal
COPY migrations migrations
COPY tariffs tariffs
COPY templates templates
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=${VERSION}" -o /image/usr/bin/billd ./cmd/billd \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp

FROM scratch
COPY --from=build /image /
USER 65532:65532
ENV BILLD_LISTEN=:8080
EXPOSE 8080
ENTRYPOINT ["/usr/bin/billd"]
CMD ["serve"]
