package main

import (
	"maps"
	"os"

	"github.com/cubby/cubby/cmd/cubby/internal/config"
	"github.com/cubby/cubby/cmd/cubby/internal/logging"
)

// storeFlags say which store a command works on. Embed them with `embed:""`.
type storeFlags struct {
	Data    string `placeholder:"DIR" help:"Data directory (default ./data)."`
	Config  string `placeholder:"FILE" help:"YAML file of settings. Flags and CUBBY_* variables beat it."`
	Catalog string `placeholder:"URL" help:"PostgreSQL catalog of a cluster: postgres://…"`
	Storage string `placeholder:"URL" help:"Object store of a cluster: s3://bucket/prefix"`
}

// load returns the settings, given a command's own flags by their keys.
func (f storeFlags) load(more map[string]string) (config.Config, error) {
	flags := map[string]string{"data": f.Data, "catalog": f.Catalog, "storage": f.Storage}
	maps.Copy(flags, more)
	return config.Load(config.Sources{Flags: flags, Getenv: os.Getenv, Environ: os.Environ(), File: f.Config})
}

// loadWithLogger is load, with every part logging to standard error. The
// result's Store is ready for bucket.Open. Call flush before the command returns.
func (f storeFlags) loadWithLogger(more map[string]string) (cfg config.Config, flush func(), err error) {
	if cfg, err = f.load(more); err != nil {
		return cfg, nil, err
	}
	log, flush := logging.New(os.Stderr, cfg.LogFormat, cfg.LogLevel)
	cfg.Store.Logger, cfg.API.Logger, cfg.Server.Logger = log, log, log
	for _, warning := range cfg.Warnings {
		log.Warn().Msg(warning)
	}
	return cfg, flush, nil
}
