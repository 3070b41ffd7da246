package disks_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
)

const (
	paths = "/api/v1/paths/"
	trash = "/api/v1/trash"
)

// A user that works by path holds a live file under its path, and a kept one under keptName.
func keptName(id, path string) string { return "kept " + id + " " + path }

// retire moves the file at a path, if there is one, to the trash.
func retire(held map[string]item, path string) {
	if it, ok := held[path]; ok {
		delete(held, path)
		held[keptName(it.id, path)] = it
	}
}

// nextByPath picks a write that must succeed in a tenant that has a trash. There are
// few paths, so that most writes meet another file.
func (u *user) nextByPath() request {
	var live, kept []string
	for _, name := range slices.Sorted(maps.Keys(u.held)) {
		if strings.HasPrefix(name, "kept ") {
			kept = append(kept, name)
		} else {
			live = append(live, name)
		}
	}
	pick := func(names []string) string { return names[u.rng.IntN(len(names))] }
	path := fmt.Sprint("folder/", u.rng.IntN(4), []string{"", ".ndjson"}[u.rng.IntN(2)])
	switch roll := u.rng.IntN(100); {
	case len(kept) > 12 || len(kept) > 0 && roll < 15:
		return u.purge(pick(kept))
	case len(kept) > 0 && roll < 35:
		return u.restore(pick(kept))
	case len(live) > 0 && roll < 50:
		return u.move(pick(live), path)
	case len(live) > 0 && roll < 65:
		return removeAt(pick(live))
	}
	return u.replace(path)
}

func (u *user) replace(path string) request {
	content := u.content()
	return request{
		// New metadata makes a new file though the content is the same.
		method: http.MethodPut, target: paths + path, body: content, header: []string{"x-meta-write", u.name("")},
		apply: func(held map[string]item, id string) { retire(held, path); held[path] = item{id, content} },
	}
}

func (u *user) move(from, to string) request {
	it := u.held[from]
	return request{
		method: http.MethodPatch, target: files + "/metadata/" + it.id, body: `{"path":"` + to + `","replace":true}`,
		header: []string{"content-type", "application/json"},
		apply:  func(held map[string]item, _ string) { delete(held, from); retire(held, to); held[to] = it },
	}
}

func removeAt(path string) request {
	return request{method: http.MethodDelete, target: paths + path, apply: func(held map[string]item, _ string) { retire(held, path) }}
}

func (u *user) restore(name string) request {
	it, path := u.held[name], strings.Fields(name)[2]
	return request{
		method: http.MethodPost, target: trash + "/" + it.id + "/restore",
		apply: func(held map[string]item, _ string) { delete(held, name); retire(held, path); held[path] = it },
	}
}

func (u *user) purge(name string) request {
	return request{method: http.MethodDelete, target: trash + "/" + u.held[name].id, apply: func(held map[string]item, _ string) { delete(held, name) }}
}

// addKept downloads the trash.
func (u *user) addKept(t *testing.T, got map[string]item) {
	t.Helper()
	var list struct {
		Files []struct{ ObjectID, Path string }
	}
	if err := json.Unmarshal([]byte(u.Do(t, http.MethodGet, trash, "").Want(t, http.StatusOK).Body), &list); err != nil {
		t.Fatal(err)
	}
	for _, f := range list.Files {
		got[keptName(f.ObjectID, f.Path)] = item{f.ObjectID, u.Do(t, http.MethodGet, trash+"/"+f.ObjectID, "").Want(t, http.StatusOK).Body}
	}
}
