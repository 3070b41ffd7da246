package disks_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

const (
	files     = "/api/v1/files"
	documents = "/api/v1/documents"
)

// user makes one request at a time, and knows what its scope must hold.
type user struct {
	servertest.Client
	rng    *rand.Rand
	serial int
	byPath bool
	// held is what was acknowledged, by name.
	held map[string]item
	// doubt is the request that got no answer, if any.
	doubt        *request
	acknowledged int
}

// item is a file, or a document, whose name starts with "note".
type item struct{ id, content string }

type request struct {
	method, target, body string
	header               []string
	// apply is given the id that the answer holds, if any.
	apply func(held map[string]item, id string)
	// repeatable is set if sending it twice must be the same as once.
	repeatable bool
}

func newUser(c servertest.Client, seed uint64) *user {
	return &user{Client: c, rng: rand.New(rand.NewPCG(seed, 0)), held: map[string]item{}}
}

func lines(tag any, size int) string {
	line := fmt.Sprintf("{\"tag\":\"%v\",\"pad\":\"%s\"}\n", tag, strings.Repeat("x", 200))
	return strings.Repeat(line, 1+size/len(line))
}

// content is mostly small, sometimes staged, and often what others store too.
func (u *user) content() string {
	size := []int{100, 3000, 3000, 20_000, 200_000}[u.rng.IntN(5)]
	if u.rng.IntN(2) == 0 {
		return lines(u.rng.IntN(3), size)
	}
	return lines(u.rng.Uint64(), size)
}

func (u *user) name(kind string) string {
	u.serial++
	return fmt.Sprint(kind, u.serial)
}

func upload(name, content string, header ...string) request {
	return request{
		method: http.MethodPost, target: files, body: content, header: append(header, "x-file-name", name),
		apply: func(held map[string]item, id string) {
			// A duplicate is answered with the id of a file that is there.
			if id == "" || !slices.ContainsFunc(slices.Collect(maps.Values(held)), func(it item) bool { return it.id == id }) {
				held[name] = item{id, content}
			}
		},
	}
}

func ingest(name, content string) request {
	body, _ := json.Marshal(map[string]string{"title": name, "note": content})
	return request{
		method: http.MethodPost, target: documents, body: string(body), header: []string{"content-type", "application/json"},
		apply: func(held map[string]item, _ string) { held[name] = item{content: content} }, repeatable: true,
	}
}

func (u *user) appendTo(name, batch string) request {
	it := u.held[name]
	return request{
		method: http.MethodPost, target: files + "/" + it.id + "/ndjson/append/stream", body: batch,
		header: []string{"idempotency-key", u.name("key")}, repeatable: true,
		apply: func(held map[string]item, _ string) { held[name] = item{it.id, it.content + batch} },
	}
}

func (u *user) rename(name string) request {
	it, to := u.held[name], u.name("file")
	return request{
		method: http.MethodPatch, target: files + "/metadata/" + it.id, body: `{"fileName":"` + to + `"}`,
		header: []string{"content-type", "application/json"}, repeatable: true,
		apply: func(held map[string]item, _ string) { delete(held, name); held[to] = it },
	}
}

func (u *user) remove(name string) request {
	return request{
		method: http.MethodDelete, target: routeOf(name) + "/" + u.held[name].id,
		apply: func(held map[string]item, _ string) { delete(held, name) },
	}
}

func routeOf(name string) string {
	if strings.HasPrefix(name, "note") {
		return documents
	}
	return files
}

// next picks a write that must succeed, and keeps the scope small.
func (u *user) next() request {
	if u.byPath {
		return u.nextByPath()
	}
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(u.held)), func(name string) bool { return u.held[name].id == "" })
	roll := u.rng.IntN(100)
	if len(names) == 0 || roll < 35 && len(u.held) < 24 {
		switch {
		case roll < 2:
			name := u.name("note")
			return ingest(name, name+u.content())
		case roll < 8:
			return upload(u.name("file")+".ndjson", u.content())
		case roll < 15:
			return upload(u.name("file"), u.content(), "x-dedupe", "false")
		}
		return upload(u.name("file"), u.content())
	}
	switch name := names[u.rng.IntN(len(names))]; {
	case roll < 55 || routeOf(name) == documents || len(u.held[name].content) > 400_000:
		return u.remove(name)
	case roll < 65:
		return u.rename(name)
	case roll < 66: // other tenants' commits pass it
		return u.appendTo(name, lines(u.rng.Uint64(), 1<<20))
	default:
		return u.appendTo(name, u.content())
	}
}

func (u *user) nextUpload() request { return upload(u.name("file"), lines(u.rng.Uint64(), 100)) }

func (u *user) send(r request) (servertest.Response, error) {
	return u.Try(r.method, r.target, r.body, r.header...)
}

func (u *user) accept(r request, answer servertest.Response) {
	r.apply(u.held, answer.Field("file.objectId"))
	u.acknowledged++
}

// try returns the answer's status, and remembers the write if it succeeded.
func (u *user) try(t *testing.T, r request) int {
	t.Helper()
	answer, err := u.send(r)
	if err != nil {
		t.Fatal(err)
	}
	if answer.Status < 300 {
		u.accept(r, answer)
	} else if answer.Status != http.StatusInsufficientStorage || answer.Field("code") != "STORAGE_FULL" && r.target != documents {
		t.Fatalf("%s %s: %v", r.method, r.target, answer)
	}
	return answer.Status
}

func (u *user) must(t *testing.T, r request) {
	t.Helper()
	if status := u.try(t, r); status >= 300 {
		t.Fatalf("%s %s: status %d", r.method, r.target, status)
	}
}

// stored downloads all that the server lists for the user.
func (u *user) stored(t *testing.T) map[string]item {
	t.Helper()
	var list struct {
		Files []struct{ ObjectID, FileName, Path, Checksum string }
	}
	var ingested []struct{ ID, Title string }
	for target, into := range map[string]any{files + "/list": &list, documents: &ingested} {
		if err := json.Unmarshal([]byte(u.Do(t, http.MethodGet, target, "").Want(t, http.StatusOK).Body), into); err != nil {
			t.Fatal(err)
		}
	}
	got := map[string]item{}
	for _, f := range list.Files {
		target := files + "/" + f.ObjectID
		if f.Path != "" {
			f.FileName, target = f.Path, paths+f.Path
		}
		content := u.Do(t, http.MethodGet, target, "").Want(t, http.StatusOK).Body
		if _, twice := got[f.FileName]; twice || fmt.Sprintf("%x", sha256.Sum256([]byte(content))) != f.Checksum {
			t.Fatalf("%s is listed twice, or does not match its checksum", f.FileName)
		}
		got[f.FileName] = item{f.ObjectID, content}
	}
	u.addKept(t, got)
	for _, d := range ingested {
		got[d.Title] = item{d.ID, u.Do(t, http.MethodGet, documents+"/"+d.ID+"/file", "").Want(t, http.StatusOK).Body}
	}
	return got
}

// difference ignores the ids that no answer has told.
func difference(want, got map[string]item) string {
	digest := func(held map[string]item) map[string]string {
		out := map[string]string{}
		for name, it := range held {
			if known, ok := want[name]; ok && known.id == "" {
				it.id = ""
			}
			out[name] = fmt.Sprintf("%s %d bytes %.6x", it.id, len(it.content), sha256.Sum256([]byte(it.content)))
		}
		return out
	}
	return cmp.Diff(digest(want), digest(got))
}

// verify fails unless the server holds all that it acknowledged, and the
// request in doubt wholly or not at all. It then repeats that one, if it may.
func (u *user) verify(t *testing.T) {
	t.Helper()
	doubt, other := u.doubt, maps.Clone(u.held)
	if u.doubt = nil; doubt != nil {
		doubt.apply(other, "")
	}
	u.awaitDocuments(t)
	got := u.stored(t)
	if diff := difference(u.held, got); diff != "" && difference(other, got) != "" {
		t.Fatalf("the server does not hold what it acknowledged (-want +got):\n%s", diff)
	}
	if u.held = got; doubt != nil && doubt.repeatable {
		u.must(t, *doubt)
		u.verify(t)
	}
}

func (u *user) awaitDocuments(t *testing.T) {
	t.Helper()
	for name, it := range u.held {
		if routeOf(name) == documents && it.id == "" {
			servertest.Eventually(t, name+" is ingested", func() bool {
				return strings.Contains(u.Do(t, http.MethodGet, documents, "").Body, `"`+name+`"`)
			})
		}
	}
}
