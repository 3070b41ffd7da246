package api_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/cubby/cubby/api"
)

var loadSpec = sync.OnceValues(func() (*openapi3.T, error) { return openapi3.NewLoader().LoadFromFile("openapi.yaml") })

// conforming fails the test on a response that the OpenAPI file does not allow.
type conforming struct {
	t    testing.TB
	next http.RoundTripper
}

func (c conforming) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := c.next.RoundTrip(request)
	if err == nil {
		if fault := conform(request, response); fault != nil {
			c.t.Errorf("%s %s: its %d breaks openapi.yaml: %v", request.Method, request.URL.Path, response.StatusCode, fault)
		}
	}
	return response, err
}

func conform(request *http.Request, response *http.Response) error {
	spec, err := loadSpec()
	if err != nil {
		return err
	}
	method, status := request.Method, response.StatusCode
	if override := request.Header.Get("X-Http-Method-Override"); override != "" {
		method = override
	}
	if request.Header.Get("Access-Control-Request-Method") != "" {
		return nil // a preflight is no operation
	}
	described := spec.Components.Responses["Error"]
	if operation := findOperation(spec, method, request.URL.EscapedPath()); operation != nil {
		if described = operation.Responses.Status(status); described == nil && status >= 400 {
			described = operation.Responses.Default()
		}
	} else if status < 400 {
		return errors.New("the route is missing")
	}
	if described == nil {
		return errors.New("the status is missing")
	}
	if method == "HEAD" || response.ContentLength == 0 {
		return nil
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	content := described.Value.Content.Get(mediaType)
	if content == nil {
		return fmt.Errorf("the type %q is missing", mediaType)
	}
	if content != described.Value.Content["application/json"] {
		return nil
	}
	body, err := io.ReadAll(response.Body)
	response.Body.Close()
	response.Body = io.NopCloser(bytes.NewReader(body))
	var value any
	if err := errors.Join(err, json.Unmarshal(body, &value)); err != nil {
		return err
	}
	return content.Schema.Value.VisitJSON(value, openapi3.VisitAsResponse(), openapi3.EnableFormatValidation())
}

func findOperation(spec *openapi3.T, method, path string) *openapi3.Operation {
	if rest, ok := strings.CutPrefix(path, "/api/v1/paths/"); ok && rest != "" {
		path = "/api/v1/paths/one"
	}
	segments := strings.Split(strings.TrimSuffix(path, "/"), "/")
	for _, pattern := range spec.Paths.InMatchingOrder() {
		matches := slices.EqualFunc(strings.Split(strings.TrimSuffix(pattern, "/"), "/"), segments,
			func(want, got string) bool { return want == got || strings.HasPrefix(want, "{") })
		if !matches {
			continue
		}
		operations := spec.Paths.Value(pattern).Operations()
		if operations[method] != nil {
			return operations[method]
		}
		if method == "HEAD" && operations["GET"] != nil {
			return operations["GET"]
		}
	}
	return nil
}

func TestTheServedSpecIsValidAndNamesExactlyTheRoutes(t *testing.T) {
	t.Parallel()
	f := start(t)
	spec, err := openapi3.NewLoader().LoadFromData([]byte(f.anonymous().get("/openapi").Want(t, 200).Body))
	check(t, err)
	check(t, spec.Validate(t.Context()))

	routes := api.Routes(f.handler)
	for _, route := range routes {
		method, pattern, _ := strings.Cut(route, " ")
		if item := spec.Paths.Value(pattern); item == nil || item.GetOperation(method) == nil {
			t.Errorf("openapi.yaml lacks %s", route)
		}
	}
	for pattern, item := range spec.Paths.Map() {
		for method := range item.Operations() {
			if !slices.Contains(routes, method+" "+pattern) && (method != "HEAD" || !slices.Contains(routes, "GET "+pattern)) {
				t.Errorf("the router lacks %s %s", method, pattern)
			}
		}
	}
}

func TestTheSpecCheckCatchesWhatStrays(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		path, body string
		status     int
	}{
		"route":         {"/api/v1/pong", `{"message":"pong"}`, 200},
		"status":        {"/api/v1/ping", `{"message":"pong"}`, 201},
		"extra member":  {"/api/v1/ping", `{"message":"pong","more":1}`, 200},
		"unlisted code": {"/api/v1/ping", `{"status":"error","code":"OOPS","message":"","requestId":""}`, 500},
	} {
		request, err := http.NewRequest(http.MethodGet, c.path, nil)
		check(t, err)
		if conform(request, &http.Response{
			StatusCode: c.status, ContentLength: -1, Body: io.NopCloser(strings.NewReader(c.body)),
			Header: http.Header{"Content-Type": {"application/json"}},
		}) == nil {
			t.Errorf("a stray %s passed", name)
		}
	}
}
