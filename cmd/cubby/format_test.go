package main_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// testdata/format1 was written by the binary, and never changes. "stopped" is a
// data directory after a clean stop. "crashed" is its catalog a little later, as
// a power cut leaves it: with two commits that have not reached the files.
func TestFormat1Opens(t *testing.T) {
	const (
		plain, copied = "339a9370-3df1-4554-b6dc-799bb99a3775", "84c605f9-7f49-4e3b-ae86-90d2e0226c6f"
		other, late   = "2d73a1bf-1928-424c-9dbf-aab56dc350ea", "8037e8ec-12de-4060-8487-05620c338b4e"
		log, document = "5095368b-6952-4714-a41c-6137ea0972c7", "8e3ffd52-8d07-4cac-944b-022a10295a22"
		tenantKey     = "cubby_YWNtZQ.2E5T7SYMQIOZO2W4AH5KVZFM5Y"
	)
	for _, state := range []string{"stopped", "crashed", "without its catalog"} {
		t.Run(state, func(t *testing.T) {
			t.Parallel()
			data, lines := t.TempDir(), "{\"n\":1}\n{\"n\":2}\n"
			err := os.CopyFS(data, os.DirFS("testdata/format1/stopped"))
			if err == nil && state != "stopped" {
				err = os.Remove(filepath.Join(data, ".cubby", "catalog.db"))
			}
			if err == nil && state == "crashed" {
				err = os.CopyFS(data, os.DirFS("testdata/format1/crashed"))
			}
			if err != nil {
				t.Fatal(err)
			}
			s := servertest.Start(t, servertest.Options{Data: data, Key: "server-key"})
			c := s.With("x-api-key", tenantKey)
			if state == "crashed" {
				wantDownload(t, c, "/files/"+late, "acknowledged just before a crash")
				lines += "{\"n\":3}\n"
			}
			wantDownload(t, c, "/files/"+copied, "plain text")
			wantDownload(t, c.As("acme", "auth0|5F"), "/files/"+other, "plain text")
			wantDownload(t, c, "/api/v1/documents/"+document+"/file", "buy milk")
			c.Do(t, http.MethodPost, "/api/v1/files/"+log+"/ndjson/append/stream", "4").Want(t, http.StatusOK)
			wantDownload(t, c, "/files/"+log, lines+"4\n")

			again := c.Do(t, http.MethodPost, "/api/v1/files", "plain text", "x-file-name", "again").Want(t, http.StatusOK)
			usage := c.Do(t, http.MethodGet, "/api/v1/usage", "")
			got := again.Field("file.objectId") + " " + again.Field("file.fileName") + " " + again.Field("file.metadata.project") + " " + usage.Field("tenant.maxFiles")
			if want := plain + " Übersicht.txt apollo 100"; got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
			operate(t, 0, " 0 damaged", "fsck", "--deep", "--data", data)
		})
	}
}
