package disks_test

import (
	"bytes"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestAResumableUploadThatCouldNotFinishIsRefusedAtItsStart(t *testing.T) {
	onEachFileSystem(t, func(t *testing.T, v *volume) {
		s := servertest.Start(t, servertest.Options{Data: v.path("data")})
		defer s.Stop()
		v.takeBytes(45 << 20) // the reserve is 8 or 15 MiB
		const size = 20 << 20
		create := func(size int, header ...string) servertest.Response {
			return s.With(header...).Do(t, "POST", "/api/v1/uploads/", "", "Tus-Resumable", "1.0.0", "Upload-Length", strconv.Itoa(size))
		}
		if r := create(size).Want(t, http.StatusInsufficientStorage); !strings.Contains(r.Body, "twice its size") {
			t.Errorf("the refusal does not say why: %v", r)
		}
		create(size/2, "Upload-Concat", "partial").Want(t, http.StatusCreated)
		create(size/2, "Upload-Concat", "partial").Want(t, http.StatusInsufficientStorage)

		c, err := client.New(client.Options{URL: s.URL, Tenant: "acme", User: "alice"})
		v.must(err)
		_, err = c.Put(t.Context(), bytes.NewReader(make([]byte, size)), client.PutOptions{Name: "large"})
		v.must(err)
	})
}
