package s3_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cubby/cubby/bucket"
)

// pageThrough returns the keys and folders of every page of a list, sorted.
func (f fixture) pageThrough(query string, size int) (names []string) {
	f.t.Helper()
	limit := "max-keys"
	if strings.HasPrefix(query, "uploads") {
		limit = "max-uploads"
	}
	for next := ""; ; {
		page := f.get(fmt.Sprintf("/alice?%s&%s=%d%s", query, limit, size, next)).Want(f.t, 200)
		listed := texts(f.t, page, "Key", "CommonPrefixes/Prefix")
		names, next = append(names, listed...), ""
		if text(f.t, page, "IsTruncated") == "false" {
			slices.Sort(names)
			return names
		}
		equal(f.t, "the size of a page that is not the last", len(listed), size)
		for element, parameter := range map[string]string{
			"NextMarker": "marker", "NextContinuationToken": "continuation-token", "NextKeyMarker": "key-marker",
			"NextVersionIdMarker": "version-id-marker", "NextUploadIdMarker": "upload-id-marker",
		} {
			if value := text(f.t, page, element); value != "" {
				next += "&" + parameter + "=" + url.QueryEscape(value)
			}
		}
	}
}

// rolledUp is what a list of keys should show.
func rolledUp(keys []string, prefix, delimiter string) (names []string) {
	for _, key := range keys {
		rest, wanted := strings.CutPrefix(key, prefix)
		if name, _, cut := strings.Cut(rest, delimiter); cut && delimiter != "" {
			key = prefix + name + delimiter
			wanted = wanted && !slices.Contains(names, key)
		}
		if wanted {
			names = append(names, key)
		}
	}
	slices.Sort(names)
	return names
}

func TestPagingShowsEverythingOnce(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		random := rand.New(rand.NewPCG(1, 2))
		word := func(length int) (w string) {
			for range length {
				w += []string{"a", "/", "0", "é"}[random.IntN(4)]
			}
			return w
		}
		f.versioning("Enabled")
		var live, versions, uploads []string
		for i := range 45 {
			key := word(1 + random.IntN(3))
			live, versions = slices.DeleteFunc(live, func(k string) bool { return k == key }), append(versions, key)
			if i%5 == 0 {
				f.do("DELETE", at(key), "").Want(t, 204)
				continue
			}
			f.put(key, "")
			if live = append(live, key); i%2 == 0 {
				f.do("POST", at(key)+"?uploads", "").Want(t, 200)
				uploads = append(uploads, key)
			}
		}
		for i := range 24 {
			prefix, delimiter, size := word(i%2), word(i%3), 1+random.IntN(7)
			for list, keys := range map[string][]string{"x-id=v1": live, "list-type=2": live, "versions": versions, "uploads": uploads} {
				query := list + "&prefix=" + url.QueryEscape(prefix) + "&delimiter=" + url.QueryEscape(delimiter)
				if got, want := f.pageThrough(query, size), rolledUp(keys, prefix, delimiter); !slices.Equal(got, want) {
					t.Errorf("%s by %d:\n got %q\nwant %q", query, size, got, want)
				}
			}
		}
	})
}

// history returns the ids of the bucket's versions, each followed by whether it is the latest.
func (f fixture) history() string {
	f.t.Helper()
	return text(f.t, f.get("/alice?versions"), "VersionId", "IsLatest")
}

func TestVersionsAndDeleteMarkers(t *testing.T) {
	everywhere(t, func(t *testing.T, f fixture) {
		equal(t, "before versioning", f.put("k", "zero"), "")
		f.versioning("Enabled")
		one, two := f.put("k", "one"), f.put("k", "one")
		marker := f.do("DELETE", "/alice/k", "").Want(t, 204).Header.Get("X-Amz-Version-Id")
		f.do("PUT", "/alice/k?tagging&versionId="+one, "<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>").Want(t, 200)
		if f.opts.Dir != "" {
			f.stop()
			must(t, os.Remove(filepath.Join(f.opts.Dir, ".cubby", "catalog.db")))
			f = f.open()
		}
		equal(t, "history", f.history(), marker+" true "+two+" false "+one+" false null false")
		equal(t, "an old version's tags", text(t, f.get("/alice/k?tagging&versionId="+one), "Value"), "b")
		equal(t, "a read", f.get("/alice/k").Want(t, 404).Header.Get("X-Amz-Delete-Marker"), "true")
		refused(t, f.get("/alice/k?versionId="+marker), 405, "MethodNotAllowed")
		refused(t, f.get("/alice/other?versionId="+one), 404, "NoSuchVersion")
		refused(t, f.do("DELETE", "/alice", ""), 409, "BucketNotEmpty")
		f.holds("/alice/k?versionId=null", "zero")

		f.do("DELETE", "/alice/other?versionId="+two, "").Want(t, 204)
		f.do("DELETE", "/alice/k?versionId="+marker, "").Want(t, 204)
		equal(t, "the one before is live again", f.get("/alice/k").Header.Get("X-Amz-Version-Id"), two)

		f.versioning("Suspended")
		equal(t, "while suspended", f.put("k", "three"), "")
		f.put("k", "four")
		equal(t, "one null version", f.history(), "null true "+two+" false "+one+" false")
		f.holds("/alice/k?versionId=null", "four")
		equal(t, "a null marker", f.do("DELETE", "/alice/k", "").Header.Get("X-Amz-Version-Id"), "null")
		f.sound()
		for _, version := range []string{one, "null", two} {
			f.do("DELETE", "/alice/k?versionId="+version, "").Want(t, 204)
		}
		f.do("DELETE", "/alice", "").Want(t, 204)
	})
}

func TestAFileThatComesToAPathByAnyRouteIsAVersion(t *testing.T) {
	t.Parallel()
	f, alice := start(t, bucket.Options{}), scope("acme", "alice")
	f.put("moved", "a null version")
	f.put("k", "another")
	f.versioning("Enabled")
	moved, err := f.store.StatPath(t.Context(), alice, "moved")
	must(t, err)
	_, err = f.store.Update(t.Context(), alice, moved.ID, bucket.Patch{Path: new("k"), Replace: true})
	must(t, err)
	log, err := f.store.AppendPath(t.Context(), alice, "log", strings.NewReader("1\n"), bucket.AppendOptions{})
	must(t, err)
	equal(t, "history", f.history(), fmt.Sprint(moved.ID, " true null false ", log.File.ID, " true"))
}

func TestDeletingEachPageOfVersionsLeavesNone(t *testing.T) {
	t.Parallel()
	f := start(t, bucket.Options{})
	f.versioning("Enabled")
	for i := range 10 {
		f.put(fmt.Sprint(i%2), "x")
	}
	for next, more := "", true; more; {
		page := f.get("/alice?versions&max-keys=3" + next)
		for listed := range slices.Chunk(texts(t, page, "Key", "VersionId"), 2) {
			f.do("DELETE", at(listed[0])+"?versionId="+listed[1], "").Want(t, 204)
		}
		more = text(t, page, "IsTruncated") == "true"
		next = "&key-marker=" + text(t, page, "NextKeyMarker") + "&version-id-marker=" + text(t, page, "NextVersionIdMarker")
	}
	equal(t, "left", f.history(), "")
}
