# docker build -t cubby .
# docker run -p 8080:8080 -v cubby:/data -e CUBBY_API_KEY=secret cubby

FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=devel
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/cubby ./cmd/cubby \
 && mkdir /out/data

# This base has CA certificates, for S3, and a /tmp, but no shell.
FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/cubby /usr/local/bin/cubby
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENV CUBBY_DATA=/data CUBBY_LISTEN=:8080
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=10s --start-period=1m CMD ["cubby", "health"]
ENTRYPOINT ["cubby"]
CMD ["serve"]
