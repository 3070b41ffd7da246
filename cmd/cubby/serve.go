package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/api/s3"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/cmd/cubby/internal/config"
	"github.com/cubby/cubby/internal/web/httpserver"
	"github.com/cubby/cubby/internal/web/metrics"
	"github.com/cubby/cubby/webhook"
)

type serveCommand struct {
	storeFlags `embed:""`

	Listen          string   `placeholder:"HOST:PORT" help:"Address to listen on (default 127.0.0.1:8080)."`
	S3Listen        string   `name:"s3-listen" placeholder:"HOST:PORT" help:"Address to serve the S3 protocol on (default none)."`
	DefaultIdentity string   `placeholder:"TENANT/USER" help:"Scope of requests that name no tenant and no user."`
	ReadOnly        *bool    `help:"Serve the data directory without writing to it."`
	InsecureNoAuth  *bool    `help:"Serve any address without a key. Only behind a gateway that checks callers."`
	PublicURL       string   `name:"public-url" placeholder:"URL" help:"Where clients reach the server, for Location headers and links."`
	CORSOrigins     []string `name:"cors-origins" placeholder:"ORIGIN" help:"Origins whose pages may call the API."`
	TLSCert         string   `name:"tls-cert" placeholder:"FILE" help:"PEM certificate chain, to serve HTTPS."`
	TLSKey          string   `name:"tls-key" placeholder:"FILE" help:"PEM key of that certificate."`
	LogLevel        string   `placeholder:"LEVEL" help:"debug, info (default), warn or error."`
	LogFormat       string   `placeholder:"FORMAT" help:"auto (default), console or json."`
}

func (serveCommand) Help() string {
	return `The server key comes from CUBBY_API_KEY or the configuration file. Without one, the server listens on loopback only.

Examples:

	cubby serve
	CUBBY_API_KEY=secret cubby serve --data /var/lib/cubby --listen :8080`
}

func (cmd serveCommand) flags() map[string]string {
	given := func(flag *bool) string {
		if flag == nil {
			return ""
		}
		return strconv.FormatBool(*flag)
	}
	return map[string]string{
		"listen":           cmd.Listen,
		"s3.listen":        cmd.S3Listen,
		"default_identity": cmd.DefaultIdentity,
		"read_only":        given(cmd.ReadOnly),
		"insecure_no_auth": given(cmd.InsecureNoAuth),
		"public_url":       cmd.PublicURL,
		"cors_origins":     strings.Join(cmd.CORSOrigins, ","),
		"tls.cert":         cmd.TLSCert,
		"tls.key":          cmd.TLSKey,
		"log.level":        cmd.LogLevel,
		"log.format":       cmd.LogFormat,
	}
}

func (cmd serveCommand) Run(ctx context.Context) (err error) {
	cfg, flush, err := cmd.loadWithLogger(cmd.flags())
	if err != nil {
		return err
	}
	defer flush()
	log := cfg.Store.Logger

	// With empty caches the heap is so small that the collector would run every few
	// hundred requests, and with full ones it would let that much garbage pile up again.
	// The headroom is never touched, so it takes no memory itself.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
	headroom := make([]byte, 32<<20)
	defer runtime.KeepAlive(headroom)

	scheme := "http"
	if cfg.TLSCert != "" {
		scheme = "https"
		if cfg.Server.TLS, err = httpserver.LoadTLS(cfg.TLSCert, cfg.TLSKey, log); err != nil {
			return err
		}
	}
	// A port that is taken should show before a long recovery, not after it.
	listener, err := listen(cfg)
	if err != nil {
		return err
	}
	defer listener.Close()
	var s3Listener net.Listener
	if cfg.S3Listen != "" { // any address will do, since S3 always needs a signature
		if s3Listener, err = net.Listen("tcp", cfg.S3Listen); err != nil {
			return fmt.Errorf("%w: choose another address with --s3-listen", err)
		}
		defer s3Listener.Close()
	}

	cfg.API.Metrics, cfg.Store.OnCommit = metrics.NewRegistry()
	cfg.Store.SendWebhook = webhook.NewSender(cfg.Webhooks).Send
	store, err := bucket.Open(ctx, cfg.Store)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	handler, err := api.New(ctx, store, cfg.API)
	if err != nil {
		return err
	}
	s3Handler, err := s3.New(handler, cfg.S3)
	if err != nil {
		return err
	}

	if len(cfg.API.Keys) == 0 && cfg.API.InsecureNoAuth {
		log.Warn().Msg("no key is checked: whoever reaches this port can read and erase every tenant's files")
	}
	line := log.Info()
	if s3Listener != nil {
		line.Str("s3", scheme+"://"+s3Listener.Addr().String())
	}
	line.Str("url", scheme+"://"+listener.Addr().String()).Str("data", cmp.Or(cfg.Store.Storage, cfg.Store.Dir)).
		Bool("keyed", len(cfg.API.Keys) > 0).Bool("readOnly", store.ReadOnly()).Str("version", buildVersion()).
		Msg("listening")
	flush()
	servers, ctx := errgroup.WithContext(ctx)
	servers.Go(func() error { return httpserver.Serve(ctx, listener, handler, cfg.Server) })
	if s3Listener != nil {
		opts := cfg.Server
		opts.Logger = opts.Logger.With().Str("protocol", "s3").Logger()
		servers.Go(func() error { return httpserver.Serve(ctx, s3Listener, s3Handler, opts) })
	}
	return servers.Wait()
}

func listen(cfg config.Config) (net.Listener, error) {
	address, err := net.ResolveTCPAddr("tcp", cfg.Listen)
	if err != nil {
		return nil, fmt.Errorf("listen: %w", err)
	}
	if !address.IP.IsLoopback() && len(cfg.API.Keys) == 0 && !cfg.API.InsecureNoAuth {
		return nil, fmt.Errorf("%s is open to other machines, and there is no key: "+
			"set CUBBY_API_KEY, or pass --insecure-no-auth if a gateway in front checks callers", cfg.Listen)
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w: choose another address with --listen", err)
	}
	return listener, nil
}
