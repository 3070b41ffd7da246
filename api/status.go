package api

import (
	_ "embed" // for the specification
	"net/http"
	"sync"

	"github.com/goccy/go-yaml"
)

//go:embed openapi.yaml
var specYAML string

// specAsJSON puts the conversion off until someone asks, which keeps the start quick.
func specAsJSON() func() ([]byte, error) {
	return sync.OnceValues(func() ([]byte, error) { return yaml.YAMLToJSON([]byte(specYAML)) })
}

func constant(body string) func(*call) error {
	encoded := []byte(body + "\n")
	return func(c *call) error { return c.replyBytes(http.StatusOK, encoded) }
}

func (s *server) health(c *call) error {
	if err := s.store.Health(c.ctx()); err != nil {
		p := c.explain(err)
		if p.code != codeClientGone {
			p.code = codeUnavailable
		}
		return &p
	}
	return c.replyBytes(http.StatusOK, []byte(`{"status":"healthy"}`+"\n"))
}

func (s *server) openAPI(c *call) error {
	spec, err := s.spec()
	if err != nil {
		return err
	}
	return c.replyBytes(http.StatusOK, spec)
}

func (s *server) scrape(c *call) error {
	s.exposition.ServeHTTP(c, c.r)
	return nil
}
