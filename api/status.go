package api

import (
	_ "embed" // for the specification
	"fmt"
	"net/http"
	"sync"
	"time"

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
	// Being behind is no 503, or a load balancer would drop every node at once. The
	// route needs no key, so the cause, which may name a tenant, is left to the log.
	type warning struct {
		Work    string `json:"work"`
		Seconds int64  `json:"seconds"`
		Message string `json:"message"`
	}
	answer := struct {
		Status   string    `json:"status"`
		Warnings []warning `json:"warnings,omitempty"`
	}{Status: "healthy"}
	for _, work := range s.store.Background() {
		if age := work.Behind.Round(time.Second); work.Behind > 0 {
			message := fmt.Sprintf("For %v, the server could not %s. Its log has any error.", age, work.What)
			answer.Warnings = append(answer.Warnings, warning{work.Name, int64(age.Seconds()), message})
		}
	}
	return c.reply(http.StatusOK, answer)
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
