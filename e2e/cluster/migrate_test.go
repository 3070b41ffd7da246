package cluster_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestMigratingToAClusterAndBackKeepsEverything(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	source := servertest.Start(t, servertest.Options{Key: serverKey})
	large := strings.Repeat("large ", 3<<20)
	file, log := source.Upload(t, "Übersicht.txt", large, "x-meta-colour", "red"), source.Upload(t, "a.ndjson", "1\n")
	document := awaitDocument(t, source.Client, addNote(t, source.Client, "a note"))
	source.Do(t, "PUT", "/api/v1/admin/tenants/acme", `{"maxFiles":700}`).Want(t, http.StatusOK)
	key := source.Do(t, "POST", "/api/v1/admin/tenants/acme/keys", "{}").Field("key")
	link := strings.TrimPrefix(source.Do(t, "POST", files+"/"+file+"/links", `{"expiresIn":3600}`).Field("url"), source.URL)
	metadata := source.Do(t, "GET", files+"/metadata/"+file, "").Body
	hasAll := func(node *servertest.Server, logged string) {
		t.Helper()
		holder := node.With("x-api-key", key)
		wantDownload(t, holder, files+"/metadata/"+file, metadata)
		wantDownload(t, holder, files+"/"+log, logged)
		wantDownload(t, holder, "/api/v1/documents/"+document+"/file", "a note")
		wantDownload(t, servertest.NewClient(node.URL).As("", ""), link, large)
		if settings := node.Do(t, "GET", "/api/v1/admin/tenants/acme", "").Body; !strings.Contains(settings, `"maxFiles":700`) {
			t.Errorf("the tenant is %s", settings)
		}
	}

	p.run(t, 0, "Copied 3 files", "migrate", "--to", "cluster", "--data", source.Data)
	source.Do(t, "POST", appendPath(log), "2\n").Want(t, http.StatusOK)
	source.Stop()
	p.run(t, 0, "Copied 1 file (2 B): 2 unchanged", "migrate", "--to", "cluster", "--data", source.Data)
	node := p.start(t)
	hasAll(node, "1\n2\n")
	node.Do(t, "POST", appendPath(log), "3\n").Want(t, http.StatusOK)
	p.wantSound(t)

	back := filepath.Join(t.TempDir(), "back")
	p.run(t, 1, "not a copy of this store", "migrate", "--to", "directory", "--data", source.Data)
	p.run(t, 0, "Copied 3 files", "migrate", "--to", "directory", "--data", back)
	hasAll(servertest.Start(t, servertest.Options{Key: serverKey, Data: back}), "1\n2\n3\n")

	if result := servertest.Run(t, nil, "migrate", "--to", "cluster", "--data", back); result.Code == 0 || !strings.Contains(result.Stderr, "--catalog") {
		t.Errorf("without a cluster: %+v", result)
	}
}

func TestAKilledMigrationResumesAndLeavesOutWhatHasRotted(t *testing.T) {
	t.Parallel()
	p := newPlace(t)
	source := servertest.Start(t, servertest.Options{Env: []string{"CUBBY_SCRUB_RATE=0"}})
	const count = 150
	var rotten string
	for i := range count {
		rotten = source.Upload(t, "a.txt", fmt.Sprint(1000+i))
	}
	source.Stop()
	if err := os.WriteFile(filepath.Join(source.Data, "acme", "alice", rotten), []byte("rot!"), 0o600); err != nil {
		t.Fatal(err)
	}
	p.start(t).Stop()
	args := []string{"migrate", "--json", "--to", "cluster", "--data", source.Data}
	first := servertest.Command(t, slices.Concat(args, p.flags())...)
	if err := first.Start(); err != nil {
		t.Fatal(err)
	}
	servertest.Eventually(t, "a file is copied", func() bool { return clustertest.Exec(t, p.catalog, `SELECT FROM files`) > 0 })
	_, _ = first.Process.Kill(), first.Wait()

	result := p.run(t, 1, rotten, args...)
	report := servertest.Response{Body: result.Stdout}
	if report.Field("unchanged") == "0" || report.Field("failed") != "1" || !strings.Contains(result.Stderr, "copying") {
		t.Errorf("the second run gave %+v", result)
	}
	p.run(t, 0, fmt.Sprintf("Checked %d files (596 B): 0 damaged, 0 harmless", count-1), "fsck", "--deep")
}
