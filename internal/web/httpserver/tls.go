package httpserver

import (
	"crypto/tls"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/rs/zerolog"
)

// LoadTLS returns a configuration that serves the certificate in the two PEM
// files, and picks up a renewed one without a restart.
func LoadTLS(certFile, keyFile string, log zerolog.Logger) (*tls.Config, error) {
	c := &certificate{files: [2]string{certFile, keyFile}}
	if _, err := c.load(); err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion: tls.VersionTLS12,
		NextProtos: []string{"http/1.1"},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			pair, err := c.load()
			if err != nil {
				log.Warn().Err(err).Msg("keeping the previous TLS certificate")
			}
			return pair, nil
		},
	}, nil
}

type certificate struct {
	files [2]string

	mu       sync.Mutex
	modified [2]time.Time
	pair     *tls.Certificate
}

// load returns the newest sound pair. A renewal replaces one file before the
// other, so a pair that fails to load leaves the previous one in use.
func (c *certificate) load() (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var modified [2]time.Time
	for i, name := range c.files {
		if info, err := os.Stat(name); err == nil {
			modified[i] = info.ModTime()
		}
	}
	if c.pair != nil && modified == c.modified {
		return c.pair, nil
	}
	c.modified = modified
	pair, err := tls.LoadX509KeyPair(c.files[0], c.files[1])
	if err != nil {
		return c.pair, fmt.Errorf("load the TLS certificate %s and its key %s: %w", c.files[0], c.files[1], err)
	}
	c.pair = &pair
	return c.pair, nil
}
