package api_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/cubby/cubby/bucket"
	"github.com/cubby/cubby/tenant"
)

// names lists files, following nextCursor to the end.
func (f fixture) names(query string) (names []string) {
	f.t.Helper()
	for cursor := ""; ; {
		var page struct {
			Files      []struct{ FileName string }
			NextCursor string
		}
		check(f.t, json.Unmarshal([]byte(f.get(files+"/list?"+query+"&cursor="+cursor).Want(f.t, 200).Body), &page))
		for _, file := range page.Files {
			names = append(names, file.FileName)
		}
		if cursor = page.NextCursor; cursor == "" {
			return names
		}
	}
}

func TestListingsFilterSortAndPage(t *testing.T) {
	t.Parallel()
	f := start(t)
	equal(t, "an empty scope", f.get(files+"/list").Body, `{"status":"success","files":[]}`+"\n")
	f.upload("b_1.txt", "22", "x-meta-team", "red")
	f.upload("c.png", sample(t, "png"), "x-meta-team", "blue")
	f.upload("a.txt", "1", "x-meta-team", "red")
	f.upload("b%1.txt", "333")
	for query, want := range map[string]string{
		"":                         "b%1.txt a.txt c.png b_1.txt",
		"limit=1":                  "b%1.txt a.txt c.png b_1.txt",
		"order=asc&limit=3":        "b_1.txt c.png a.txt b%1.txt",
		"sort=name&limit=2":        "a.txt b%1.txt b_1.txt c.png",
		"sort=size":                "c.png b%1.txt b_1.txt a.txt",
		"prefix=b_":                "b_1.txt",
		"prefix=b%25":              "b%1.txt",
		"type=image/*":             "c.png",
		"type=text/plain&prefix=a": "a.txt",
		"meta.team=red&limit=1":    "a.txt b_1.txt",
	} {
		equal(t, query, strings.Join(f.names(query), " "), want)
	}
	for query, word := range map[string]string{
		"limit=0": "limit", "limit=ten": "limit", "sort=age": "sort", "order=up": "order", "cursor=x": "cursor", "prefix=%zz": "malformed",
	} {
		refused(t, f.get(files+"/list?"+query), 400, "INVALID_REQUEST", word)
	}
}

func TestAListingWithoutALimitGoesPastOnePageOfTheStore(t *testing.T) {
	t.Parallel()
	f := start(t)
	scope, err := tenant.NewScope("acme", "alice")
	check(t, err)
	want := make([]string, 1003)
	var group errgroup.Group
	group.SetLimit(64)
	for i := range want {
		want[i] = fmt.Sprintf("%04d", i)
		group.Go(func() error {
			_, err := f.store.Put(t.Context(), scope, strings.NewReader("x"), bucket.PutOptions{FileOptions: bucket.FileOptions{Name: want[i], NoDedupe: true}})
			return err
		})
	}
	check(t, group.Wait())
	equal(t, "nextCursor", f.get(files+"/list").Field("nextCursor"), "")
	for _, query := range []string{"sort=name", "sort=name&limit=1001"} {
		equal(t, query, slices.Equal(f.names(query), want), true)
	}
}
