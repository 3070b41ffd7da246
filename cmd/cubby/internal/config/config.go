// Package config gathers the server's settings from flags, CUBBY_* variables
// and a YAML file, in that order of precedence. Every error names the flag,
// the variable, or the key and line at fault.
package config

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/api"
	"github.com/cubby/cubby/api/s3"
	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/internal/web/httpserver"
	"github.com/cubby/cubby/webhook"
)

// Config holds every setting, in the form that its package takes.
type Config struct {
	Listen          string
	S3Listen        string // empty for none
	TLSCert, TLSKey string
	LogFormat       string
	LogLevel        zerolog.Level

	Store    bucket.Options
	API      api.Options
	S3       s3.Options
	Webhooks webhook.Options
	Server   httpserver.Options

	// Warnings are about settings that may not do what was meant.
	Warnings []string

	apiKey string // joins API.Keys once every source has spoken
}

// Sources are where settings come from.
type Sources struct {
	// Flags holds the flags' values by key, such as "tls.cert". An empty value
	// is a flag that was not given.
	Flags  map[string]string
	Getenv func(string) string
	// Environ, as from os.Environ, is searched for misspelt variables.
	Environ []string
	// File is the YAML file. If empty, CUBBY_CONFIG names it, or there is none.
	File string
}

func defaults() Config {
	return Config{
		Listen:    "127.0.0.1:8080",
		LogFormat: "auto",
		LogLevel:  zerolog.InfoLevel,
		Store:     bucket.Options{Dir: "./data", Limits: bucket.DefaultLimits()},
		Server: httpserver.Options{
			HeaderSize:     64 << 10,
			HeaderTimeout:  10 * time.Second,
			IdleTimeout:    2 * time.Minute,
			SilenceTimeout: time.Minute,
			StopTimeout:    25 * time.Second,
		},
	}
}

// Load reads and checks the settings.
func Load(from Sources) (Config, error) {
	c := defaults()
	settings := c.settings()
	if from.File == "" {
		from.File = from.Getenv("CUBBY_CONFIG")
	}
	if from.File != "" {
		name, err := Path(from.File)
		if err == nil {
			err = loadFile(name, settings)
		}
		if err != nil {
			return Config{}, err
		}
	}
	for _, s := range settings {
		source, text := s.flag(), from.Flags[s.key]
		if text == "" {
			source, text = s.variable(), from.Getenv(s.variable())
		}
		if text == "" {
			continue
		}
		if err := s.setText(text); err != nil {
			return Config{}, fmt.Errorf("%s: %w", source, err)
		}
	}
	if c.apiKey != "" {
		c.API.Keys = append(c.API.Keys, c.apiKey)
	}
	c.API.SilenceTimeout = c.Server.SilenceTimeout
	c.API.AllowPrivateWebhooks = c.Webhooks.AllowPrivate
	c.Warnings = unknownVariables(from.Environ, settings)
	return c, c.checkPairs()
}

func (c *Config) checkPairs() error {
	switch {
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return errors.New("tls.cert and tls.key go together: set both or neither")
	case (c.Store.Catalog == "") != (c.Store.Storage == ""):
		return errors.New("catalog and storage go together: set both for a cluster, or neither for a data directory")
	}
	return nil
}

// setting is one key. Exactly one of its functions is set.
type setting struct {
	key     string
	set     func(string) error
	setList func([]string) error
}

func (s setting) variable() string {
	return "CUBBY_" + strings.ToUpper(strings.ReplaceAll(s.key, ".", "_"))
}

func (s setting) flag() string { return "--" + strings.NewReplacer(".", "-", "_", "-").Replace(s.key) }

// setText takes one value, or a list separated by commas.
func (s setting) setText(text string) error {
	if s.set != nil {
		return s.set(text)
	}
	var items []string
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return s.setList(items)
}
