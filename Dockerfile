# docker build -t cubby .
# docker run -p 8080:8080 -v cubby:/data -e CUBBY_API_KEY=secret cubby

FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/cubby ./cmd/cubby \
 && mkdir /out/data /out/tmp

FROM scratch
# For an S3 or PostgreSQL server behind TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build --chown=65532:65532 /out/tmp /tmp
COPY --from=build /out/cubby /usr/local/bin/cubby
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV PATH=/usr/local/bin CUBBY_DATA=/data CUBBY_LISTEN=:8080
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=1m CMD ["cubby", "health"]
ENTRYPOINT ["cubby"]
CMD ["serve"]
