package client_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/client"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

func TestItImportsOnlyTheStandardLibrary(t *testing.T) {
	t.Parallel()
	result := servertest.Finish(t, exec.Command("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", "."))
	if got := strings.TrimSpace(result.Stdout); got != "github.com/cubby/cubby/client" {
		t.Errorf("the client is built from:\n%s%s", got, result.Stderr)
	}
}

func TestAnAddressMustBeAURL(t *testing.T) {
	for _, address := range []string{"", "localhost:8080", "ftp://example.com", "http://", "http://example.com/?x=1"} {
		_, err := client.New(client.Options{URL: address})
		wantError(t, err, client.ErrInvalid)
	}
}

func TestNamesAndIdentitiesArriveUnchanged(t *testing.T) {
	f := start(t)
	f.Client = f.As("urn:org/42 ü", "auth0|5f7c")
	for _, name := range []string{"회의록.pdf", "100% done.txt", "a%20b.txt", `a";b=c\.txt`, "../../x", "a+b\x1b[2J\n.txt", " padded "} {
		stored := f.put(name, "content of "+name)
		download := must(f.Get(f.ctx, stored.ID))
		if _ = download.Close(); stored.Name != name || download.Name != name {
			t.Errorf("%q was stored as %q and downloaded as %q", name, stored.Name, download.Name)
		}
	}
	if users := must(f.Admin().Users(f.ctx, "urn:org/42 ü")); len(users) != 1 || users[0].ID != "auth0|5f7c" || users[0].Usage.Files != 7 {
		t.Errorf("the tenant's users are %+v", users)
	}
}

func TestAFileIsDescribedChangedAndDeleted(t *testing.T) {
	f := start(t)
	wantError(t, f.Health(f.ctx), nil)
	stored := must(f.Put(f.ctx, strings.NewReader("a,b\n1,2\n"), client.PutOptions{
		Name: "table", Type: "text/csv", Metadata: map[string]string{"Owner": "Zoë", "draft": ""}, ExpiresIn: time.Hour,
	})).File
	if diff := cmp.Diff(map[string]string{"owner": "Zoë", "draft": ""}, stored.Metadata); diff != "" || stored.Type != "text/csv" || stored.ExpiresAt.IsZero() {
		t.Fatalf("stored %+v\n%s", stored, diff)
	}
	if diff := cmp.Diff(stored, must(f.Lookup(f.ctx, strings.ToUpper(stored.Checksum)))); diff != "" {
		t.Error(diff)
	}
	must(f.Update(f.ctx, stored.ID, client.Patch{
		Name: "table.csv", Metadata: map[string]string{"note": "two\nlines"}, RemoveMetadata: []string{"draft"}, ExpiresAt: &time.Time{},
	}))
	changed := must(f.Stat(f.ctx, stored.ID))
	if diff := cmp.Diff(map[string]string{"owner": "Zoë", "note": "two\nlines"}, changed.Metadata); diff != "" || changed.Name != "table.csv" || !changed.ExpiresAt.IsZero() {
		t.Fatalf("changed to %+v\n%s", changed, diff)
	}
	wantError(t, f.Delete(f.ctx, stored.ID), nil)
	wantError(t, f.Delete(f.ctx, stored.ID), client.ErrNotFound)
}

func TestLookupAllTakesMoreThanOneRequestDoes(t *testing.T) {
	f := start(t)
	first, last := f.put("first", "1"), f.put("last", "2")
	sums := []string{first.Checksum}
	for i := range 10_000 {
		sums = append(sums, fmt.Sprintf("%064x", i+1))
	}
	want := map[string]string{first.Checksum: first.ID, last.Checksum: last.ID}
	if diff := cmp.Diff(want, must(f.LookupAll(f.ctx, append(sums, last.Checksum)))); diff != "" {
		t.Error(diff)
	}
}

func TestListPagesThroughEveryFile(t *testing.T) {
	f := start(t)
	direct := f.with(func(o *client.Options) { o.URL, o.HTTPClient = f.server.URL, nil })
	var group errgroup.Group
	group.SetLimit(32)
	for i := range 1010 {
		group.Go(func() error {
			opts := client.PutOptions{Name: fmt.Sprintf("%04d.txt", i), Metadata: map[string]string{"group": fmt.Sprint("a&b=", i%2)}}
			_, err := direct.Put(f.ctx, strings.NewReader(opts.Name), opts)
			return err
		})
	}
	wantError(t, group.Wait(), nil)

	f.breaks("GET /api/v1/files/list", pass, cutAnswer(500))
	files := collect(t, f.List(f.ctx, client.ListOptions{Sort: "name"}))
	for i, file := range files {
		if file.Name != fmt.Sprintf("%04d.txt", i) || len(files) != 1010 {
			t.Fatalf("file %d of %d is %s", i, len(files), file.Name)
		}
	}
	opts := client.ListOptions{Prefix: "000", Type: "text/*", Metadata: map[string]string{"group": "a&b=0"}, Sort: "name", Order: "desc", Limit: 2}
	if got := collect(t, f.List(f.ctx, opts)); len(got) != 2 || got[0].Name != "0008.txt" || got[1].Name != "0006.txt" {
		t.Errorf("the filtered list is %+v", got)
	}
	before := f.seen("GET")
	for _, err := range f.List(f.ctx, client.ListOptions{}) {
		wantError(t, err, nil)
		break
	}
	if n := f.seen("GET") - before; n != 1 {
		t.Errorf("a loop that ended at once took %d requests", n)
	}
}

func TestErrorsHaveKinds(t *testing.T) {
	f := start(t)
	picture, log := f.put("picture.bin", "\x00\x01\x02"), f.put("log.ndjson", "")
	must(f.Admin().SetSettings(f.ctx, "small", client.Settings{MaxFileSize: 10, MaxBytes: 5, AllowedTypes: []string{"text/*"}}))
	put := func(c *client.Client, content string, metadata map[string]string) error {
		_, err := c.Put(f.ctx, strings.NewReader(content), client.PutOptions{Name: "x", Metadata: metadata})
		return err
	}
	appendTo := func(id, lines string, opts client.AppendOptions) error {
		_, err := f.Append(f.ctx, id, []byte(lines), opts)
		return err
	}
	wantError(t, appendTo(log.ID, "1\n", client.AppendOptions{IdempotencyKey: "k"}), nil)
	tenantKey := must(f.Admin().CreateKey(f.ctx, "other", "")).Secret
	_, listAsID := f.Get(f.ctx, "list")

	for i, row := range []struct{ got, want error }{
		{f.Delete(f.ctx, absentID), client.ErrNotFound},
		{f.As("acme", "bob").Delete(f.ctx, picture.ID), client.ErrNotFound},
		{f.Admin().RevokeKey(f.ctx, "acme", "none"), client.ErrNotFound},
		{listAsID, client.ErrInvalid},
		{f.Admin().EraseUser(f.ctx, "acme", ".."), client.ErrInvalid},
		{f.Admin().EraseUser(f.ctx, "acme", ""), client.ErrInvalid},
		{put(f.As("acme", "alice "), "x", nil), client.ErrInvalid},
		{put(f.Client, "x", map[string]string{"a b": "c"}), client.ErrInvalid},
		{put(f.Client, "x", map[string]string{"a": "b\nc"}), client.ErrInvalid},
		{put(f.As("", ""), "x", nil), client.ErrUnauthorized},
		{put(f.with(func(o *client.Options) { o.Key = "wrong" }), "x", nil), client.ErrUnauthorized},
		{put(f.with(func(o *client.Options) { o.Key = tenantKey }), "x", nil), client.ErrForbidden},
		{put(f.As("small", "u"), "more than ten bytes", nil), client.ErrTooLarge},
		{put(f.As("small", "u"), "7 bytes", nil), client.ErrQuotaExceeded},
		{put(f.As("small", "u"), "\x00\x01", nil), client.ErrUnsupportedType},
		{appendTo(picture.ID, "1\n", client.AppendOptions{}), client.ErrNotAppendable},
		{appendTo(log.ID, "{\n", client.AppendOptions{}), client.ErrInvalidNDJSON},
		{appendTo(log.ID, "2\n", client.AppendOptions{IdempotencyKey: "k"}), client.ErrIdempotencyConflict},
		{appendTo(log.ID, "2\n", client.AppendOptions{IfChecksum: log.Checksum}), client.ErrPreconditionFailed},
	} {
		if !errors.Is(row.got, row.want) {
			t.Errorf("row %d: got %v, want %v", i, row.got, row.want)
		}
	}
	refusal, _ := errors.AsType[*client.Error](f.Delete(f.ctx, absentID))
	if refusal.Status != http.StatusNotFound || refusal.Code != "FILE_NOT_FOUND" || refusal.RequestID == "" || refusal.Message == "" {
		t.Errorf("the refusal is %#v", refusal)
	}
}

func TestAWrongAddressIsNotAMissingFile(t *testing.T) {
	f := start(t)
	f.breaks("GET", refuse(http.StatusNotFound), refuse(http.StatusOK), refuse(http.StatusFound, "Location", f.opts.URL+"elsewhere"))
	for _, want := range []string{"404 Not Found", "does not answer as Cubby does", "final address"} {
		if _, err := f.Stat(f.ctx, absentID); err == nil || errors.Is(err, client.ErrNotFound) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if f.seen("GET /elsewhere") > 0 {
		t.Error("the key followed a redirect")
	}
}

func TestLinksWorkWithoutAKey(t *testing.T) {
	f := start(t)
	anyone := servertest.NewClient("").As("", "")
	link := must(f.Link(f.ctx, f.put("note.txt", "hello").ID, client.LinkOptions{ExpiresIn: time.Hour, Inline: true}))
	path := func(l client.Link) string { return f.server.URL + l.URL[strings.Index(l.URL, "/signed/"):] }
	got := anyone.Do(t, http.MethodGet, path(link), "")
	if got.Body != "hello" || !strings.HasPrefix(got.Header.Get("Content-Disposition"), "inline") || time.Until(link.ExpiresAt) < 30*time.Minute {
		t.Errorf("%+v gave %v", link, got)
	}
	upload := path(must(f.UploadLink(f.ctx, client.UploadLinkOptions{MaxSize: 5, AllowedTypes: []string{"text/*"}})))
	anyone.Do(t, http.MethodPut, upload, "too long").Want(t, http.StatusRequestEntityTooLarge)
	anyone.Do(t, http.MethodPut, upload, "\x00\x01").Want(t, http.StatusBadRequest)
	anyone.Do(t, http.MethodPut, upload, "fits").Want(t, http.StatusCreated)
}

func TestArchiveHoldsTheChosenFilesOrAll(t *testing.T) {
	f := start(t)
	one, _ := f.put("one.txt", "1"), f.put("two.txt", "2")
	for want, ids := range [][]string{{}, {one.ID}, nil} {
		stream := must(f.Archive(f.ctx, ids))
		data := must(io.ReadAll(stream))
		_ = stream.Close()
		if got := must(zip.NewReader(bytes.NewReader(data), int64(len(data)))).File; len(got) != want {
			t.Errorf("the archive of %v has %d entries, want %d", ids, len(got), want)
		}
	}
}

func TestTenantsAreAdministered(t *testing.T) {
	f := start(t)
	admin := f.Admin()
	settings := client.Settings{
		MaxBytes: 900, MaxFiles: 9, MaxUserBytes: 800, MaxUserFiles: 8, MaxFileSize: 700,
		AllowedTypes: []string{"text/*"}, RequestsPerSecond: 600.5, MaxInFlight: 50,
	}
	must(admin.SetSettings(f.ctx, "acme", settings))
	f.put("a.txt", "abc")
	want := []client.Tenant{{ID: "acme", Settings: settings, Custom: true, Usage: client.Amount{Bytes: 3, Files: 1}}}
	if diff := cmp.Diff(want, must(admin.Tenants(f.ctx))); diff != "" {
		t.Error(diff)
	}
	key := must(admin.CreateKey(f.ctx, "acme", "backend"))
	member := f.with(func(o *client.Options) { o.Key = key.Secret + "\n" })
	if u := must(member.Usage(f.ctx)); u.User.Bytes != 3 || u.User.MaxBytes != 800 || u.Tenant.MaxFiles != 9 || u.MaxFileSize != 700 {
		t.Errorf("the usage is %+v", u)
	}
	if keys := must(admin.Keys(f.ctx, "acme")); len(keys) != 1 || keys[0].Name != "backend" || keys[0].Secret != "" {
		t.Errorf("the keys are %+v", keys)
	}
	wantError(t, admin.RevokeKey(f.ctx, "acme", key.ID), nil)
	_, err := member.Usage(f.ctx)
	wantError(t, err, client.ErrUnauthorized)

	wantError(t, admin.EraseUser(f.ctx, "acme", "alice"), nil)
	f.wantFiles(0)
	wantError(t, admin.EraseTenant(f.ctx, "acme"), nil)
	if must(admin.Tenant(f.ctx, "acme")).Custom {
		t.Error("the erased tenant kept its settings")
	}
}
