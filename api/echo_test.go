package api_test

import (
	"net/http"
	"net/http/httptest"
	"testing"

	echo4 "github.com/labstack/echo/v4"
	echo5 "github.com/labstack/echo/v5"

	"github.com/cubby/cubby/api/echov4"
	"github.com/cubby/cubby/api/echov5"
	"github.com/cubby/cubby/internal/testkit/servertest"
	"github.com/cubby/cubby/tenant"
)

func TestEchoServersAnswerAsCubbyDoes(t *testing.T) {
	t.Parallel()
	f, methods := start(t), []string{"GET", "HEAD"}
	scopeOf := func(r *http.Request, refusal error) (tenant.Scope, error) {
		if user := r.Header.Get("x-user-id"); user != "" {
			return tenant.NewScope("acme", user)
		}
		return tenant.Scope{}, refusal
	}
	v4, scope4 := echo4.New(), func(c echo4.Context) (tenant.Scope, error) { return scopeOf(c.Request(), echo4.ErrUnauthorized) }
	v4.Match(methods, "/files/:file_id", echov4.Download(f.store, scope4))
	v4.Match(methods, "/files/:file_id/preview", echov4.Preview(f.store, scope4))
	v5, scope5 := echo5.New(), func(c *echo5.Context) (tenant.Scope, error) { return scopeOf(c.Request(), echo5.ErrUnauthorized) }
	v5.Match(methods, "/files/:file_id", echov5.Download(f.store, scope5))
	v5.Match(methods, "/files/:file_id/preview", echov5.Preview(f.store, scope5))

	video, page := "/files/"+f.upload("회의.avi", sample(t, "avi")+string(make([]byte, 100_000))), "/files/"+f.upload("a.html", sample(t, "html"))
	for version, handler := range map[string]http.Handler{"v4": v4, "v5": v5} {
		server := httptest.NewServer(handler)
		defer server.Close()
		echo := servertest.NewClient(server.URL)
		for _, c := range []struct {
			status       int
			method, path string
			header       []string
		}{
			{200, "GET", video, nil},
			{200, "HEAD", video, nil},
			{200, "GET", page + "/preview", nil},
			{206, "GET", video + "/preview", []string{"Range", "bytes=10-"}},
			{416, "GET", video, []string{"Range", "bytes=4-2"}},
			{304, "GET", video, []string{"If-None-Match", "*"}},
			{404, "GET", video, []string{"x-user-id", "bob"}},
			{400, "GET", "/files/7", nil},
		} {
			header := append(c.header, "X-Request-Id", "same")
			got, want := echo.Do(t, c.method, c.path, "", header...).Want(t, c.status), f.do(c.method, c.path, "", header...)
			equal(t, version+" body", got.Body, want.Body)
			want.Header.Del("Date")
			for name := range want.Header {
				equal(t, version+" "+name, got.Header.Get(name), want.Header.Get(name))
			}
		}
		echo.As("", "").Do(t, "GET", video, "").Want(t, 401)
	}
}
